"""The laser's story: the default method on four knobs."""

import random

from halfstep.cli import output
from halfstep.cli.demo.laser import NOISE, PARAMETERS, coupling
from halfstep_client import Client


def align(client: Client, url: str, seed: int) -> None:
    noise = random.Random(seed)
    output.remark(f"Aligning a simulated laser through {url}. Each reading has a noise of {NOISE}.")
    study = client.create_study(
        name="laser", parameters=PARAMETERS, direction="maximize", budget=200, confirm=10, seed=seed
    )
    before = coupling(**study.current.params)
    best = study.optimize(lambda params: noise.gauss(coupling(**params), NOISE))
    output.summary(study.summary())
    print(f"\nThe true coupling went from {before:.3f} to {coupling(**best.params):.3f}; the most is 1.", flush=True)
