"""halfstep paper"""

from pathlib import Path
from typing import Annotated

import typer


def paper(
    url: Annotated[str | None, typer.Option(help="Run through this server, and leave the studies there.")] = None,
    runs: Annotated[int | None, typer.Option(min=1, help="Runs to average. Default: 50, or 1 with --url.")] = None,
    iterations: Annotated[int | None, typer.Option(min=1, help="Cut every run short at this many.")] = None,
    plots: Annotated[Path, typer.Option(help="The folder for the plots.")] = Path("paper-plots"),
) -> None:
    """Run the SPSA1-A paper's experiments, and show the results beside the printed ones."""
    from halfstep.paper.reproduction import reproduce

    reproduce(runs or (1 if url else 50), iterations, url, plots)
