"""halfstep demo"""

import random
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from halfstep.cli import output
from halfstep_client import Client

_NOISE = 0.02
_PARAMETERS = [
    {"name": "tilt", "low": -5, "high": 5},
    {"name": "pan", "low": -5, "high": 5},
    {"name": "focus", "low": 0, "high": 2},
    {"name": "polarizer", "low": 0, "high": 90},
]


def _coupling(tilt: float, pan: float, focus: float, polarizer: float) -> float:
    """The share of a laser's light that enters a fibre: 1 at best. The two mirror axes interact."""
    across, along = tilt - 1.8, pan + 1.3
    misses = ((across + 0.4 * along) / 2, along / 2.5, (focus - 1.35) / 0.6, (polarizer - 62) / 35)
    return 1 / (1 + sum(miss**2 for miss in misses))


def demo(
    keep: Annotated[bool, typer.Option("--keep", help="Leave the dashboard up until Ctrl-C.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="For the study and the rig's noise.")] = 1,
) -> None:
    """Start a server and align a simulated noisy laser through it."""
    from halfstep.server import background

    noise = random.Random(seed)
    with (
        TemporaryDirectory(prefix="halfstep-demo-") as folder,
        background(str(Path(folder, "demo.db"))) as url,
        Client(url, token="", spool=folder) as client,
    ):
        output.remark(f"Aligning a simulated laser through {url}. Each reading has a noise of {_NOISE}.")
        study = client.create_study(
            name="laser", parameters=_PARAMETERS, direction="maximize", budget=200, confirm=10, seed=seed
        )
        before = _coupling(**study.current.params)
        best = study.optimize(lambda params: noise.gauss(_coupling(**params), _NOISE))
        output.summary(study.summary())
        print(
            f"\nThe true coupling went from {before:.3f} to {_coupling(**best.params):.3f}; the most is 1.", flush=True
        )
        if keep:
            with suppress(KeyboardInterrupt):
                print(f"The dashboard is at {url}/ until you press Ctrl-C.", flush=True)
                while True:
                    time.sleep(1)
