"""Find the ground state of a hydrogen molecule with Qiskit's VQE, from energies with shot noise.

Install with `pip install "halfstep[qiskit]"`, then run `python examples/qiskit_vqe.py`.
"""

from functools import partial

import numpy as np
from qiskit.circuit.library import real_amplitudes
from qiskit.primitives import BackendEstimatorV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_algorithms import VQE

import halfstep

SHOTS = 256
# H₂ at a bond length of 0.735 Å, reduced to two qubits, in hartrees.
HAMILTONIAN = SparsePauliOp(["II", "IZ", "ZI", "ZZ", "XX"], [-1.0524, 0.3979, -0.3979, -0.0113, 0.1809])


class Device(BasicSimulator):
    """A simulator whose shots differ from job to job, yet are the same each time that the example runs."""

    def __init__(self):
        super().__init__()
        self.seeds = np.random.default_rng(1)

    def run(self, run_input, **options):
        return super().run(run_input, **options | {"seed_simulator": int(self.seeds.integers(2**31))})


def main():
    ansatz = real_amplitudes(2, reps=1)
    estimator = BackendEstimatorV2(backend=Device(), options={"default_precision": SHOTS**-0.5})
    optimizer = partial(halfstep.minimize, budget=200, confirm=10, seed=1)
    vqe = VQE(estimator, ansatz, optimizer, initial_point=np.full(ansatz.num_parameters, 0.5))
    result = vqe.compute_minimum_eigenvalue(HAMILTONIAN)

    reached = Statevector(ansatz.assign_parameters(result.optimal_point)).expectation_value(HAMILTONIAN).real
    print(f"measured energy: {result.eigenvalue:.4f} ± {result.optimizer_result.stderr:.4f}")
    print(f"exact energy of that state: {reached:.4f}")
    print(f"ground state: {np.linalg.eigvalsh(HAMILTONIAN.to_matrix())[0]:.4f}")


if __name__ == "__main__":
    main()
