"""halfstep demo"""

import time
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from halfstep.cli.demo.alignment import align
from halfstep.cli.demo.campaign import run_campaign
from halfstep_client import Client


class Rig(StrEnum):
    laser = "laser"
    reaction = "reaction"


_STORIES = {Rig.laser: align, Rig.reaction: run_campaign}


def demo(
    rig: Annotated[
        Rig, typer.Argument(help="The reaction has choices, two objectives, plates and old rows.")
    ] = Rig.laser,
    keep: Annotated[bool, typer.Option("--keep", help="Leave the dashboard up until Ctrl-C.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="For the study and the rig's noise.")] = 1,
) -> None:
    """Start a server, and tune a simulated noisy laser or reaction through it."""
    from halfstep.server import background

    with (
        TemporaryDirectory(prefix="halfstep-demo-") as folder,
        background(str(Path(folder, "demo.db"))) as url,
        Client(url, token="", spool=folder) as client,
    ):
        _STORIES[rig](client, url, seed)
        if keep:
            with suppress(KeyboardInterrupt):
                print(f"The dashboard is at {url}/ until you press Ctrl-C.", flush=True)
                while True:
                    time.sleep(1)
