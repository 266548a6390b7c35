"""The other optimizers, each with its own defaults, in the coordinates that those defaults expect.

Each takes (f, start, budget, seed) for a problem in the cube [−1, 1]ⁿ, and returns its answer.
"""

import numpy as np


def qiskit_spsa(f, start, budget, seed):
    """It calibrates itself with 50 measurements, and expects angles."""
    from qiskit_algorithms.optimizers import SPSA
    from qiskit_algorithms.utils import algorithm_globals

    algorithm_globals.random_seed = seed
    return SPSA(maxiter=budget // 2 - 25).minimize(lambda angles: f(angles / np.pi), start * np.pi).x / np.pi


def cma_es(f, start, budget, seed):
    """Its answer is the distribution's mean, which its authors advise under noise."""
    import cma

    strategy = cma.CMAEvolutionStrategy(start, 0.3, {"bounds": [-1, 1], "seed": 1 + seed, "verbose": -9})
    while strategy.countevals + strategy.popsize <= budget:
        strategy.tell(*strategy.ask_and_eval(f))
    return strategy.result.xfavorite


def optuna_tpe(f, start, budget, seed):
    import optuna

    optuna.logging.disable_default_handler()
    axes = [str(axis) for axis in range(start.size)]
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.enqueue_trial({axis: float(value) for axis, value in zip(axes, start, strict=True)})
    study.optimize(lambda trial: f(np.array([trial.suggest_float(axis, -1, 1) for axis in axes])), n_trials=budget)
    return np.array([study.best_params[axis] for axis in axes])


def pybads(f, start, budget, seed):
    """It is told that there is noise."""
    from pybads import BADS

    ones = np.ones(start.size)
    options = {"max_fun_evals": budget, "uncertainty_handling": True, "random_seed": seed, "display": "off"}
    return BADS(f, start, -ones, ones, -0.9 * ones, 0.9 * ones, options=options).optimize()["x"]


def py_bobyqa(f, start, budget, seed):
    """It is told that there is noise."""
    import pybobyqa

    np.random.seed(seed)
    ones = np.ones(start.size)
    options = {"rhobeg": 0.2, "maxfun": budget, "objfun_has_noise": True, "do_logging": False}
    return pybobyqa.solve(f, start, bounds=(-ones, ones), **options).x


def xopt(f, start, budget, seed):
    """Expected improvement, after the start and n + 1 random points. Its answer is the optimum of its model."""
    import pandas as pd
    import torch
    from xopt import VOCS
    from xopt.generators.bayesian import ExpectedImprovementGenerator

    torch.manual_seed(seed)
    torch.set_num_threads(1)
    axes = [f"x{axis:02}" for axis in range(start.size)]
    vocs = VOCS(variables={axis: [-1, 1] for axis in axes}, objectives={"value": "MINIMIZE"})
    generator = ExpectedImprovementGenerator(vocs=vocs)
    queue = [*np.random.default_rng(seed).uniform(-1, 1, (start.size + 1, start.size)), start]
    for count in range(budget):
        point = dict(zip(axes, queue.pop(), strict=True)) if queue else generator.generate(1)[0]
        value = f(np.array([point[axis] for axis in axes]))
        generator.add_data(pd.DataFrame(point | {"value": value}, index=[count]))
    generator.train_model()
    return generator.get_optimum()[axes].to_numpy()[0]


# Each with the budgets that it is run on. Those that fit a model take minutes for a longer study.
PEERS = {
    "qiskit-spsa": (qiskit_spsa, (200, 2000)),
    "cma-es": (cma_es, (50, 200, 2000)),
    "optuna-tpe": (optuna_tpe, (50, 200)),
    "py-bobyqa": (py_bobyqa, (50, 200)),
    "pybads": (pybads, (50, 200)),
    "xopt": (xopt, (50,)),
}


def solve(peer, problem, measure, budget, seed):
    """A peer that does not know bounds has its points clipped to them."""
    middle, radius = (problem.high + problem.low) / 2, (problem.high - problem.low) / 2

    def placed(point):
        return middle + radius * np.clip(np.nan_to_num(np.ravel(point)), -1, 1)

    return placed(PEERS[peer][0](lambda point: measure(placed(point)), (problem.start - middle) / radius, budget, seed))
