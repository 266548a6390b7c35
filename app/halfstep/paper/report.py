"""The results beside what the paper prints."""

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from rich.table import Table

from halfstep.arrays import Matrix
from halfstep.formats.whole_files import write_whole
from halfstep.paper.experiments import SECOND_GAINS, THRESHOLDS, Experiment
from halfstep.paper.runs import first_below, mean_curve

Results = Mapping[Experiment, Matrix]  # a row for each run

_CLAIMS = {
    ("Rosenbrock", "SPSA1-A"): "under half of SPSA's measurements to 0.01",
    ("Beale", "SPSA1-A"): "10 times closer than SPSA",
    ("Powell", "SPSA1-A"): "faster than SPSA",
    ("Powell", SECOND_GAINS): "better than the first gains",
}


def _count(count: int | None, most: int) -> str:
    return f"none in {most}" if count is None else str(count)


def final_values(results: Results) -> Table:
    columns = ("problem", "method", "mean f", "median f", "measurements to 0.01", "the paper's claim")
    table = Table(*columns, title="Test I: f after the last iteration")
    for experiment, curves in results.items():
        mean, diverged = mean_curve(curves), int(np.isinf(curves[:, -1]).sum())
        reached = first_below(mean, THRESHOLDS[0])
        table.add_row(
            experiment.group,
            experiment.label + (f" ({diverged} diverged)" if diverged else ""),
            f"{mean[-1]:.1e}",
            f"{np.median(curves[:, -1]):.1e}",
            _count(reached and 2 * reached, 2 * experiment.iterations),
            _CLAIMS.get((experiment.group, experiment.label), ""),
        )
    return table


def crossings(results: Results) -> Table:
    columns = (f"{source} {threshold:g}" for threshold in THRESHOLDS for source in ("printed, to", "here, to"))
    table = Table("gains", "method", *columns, title="Test II: iterations until the mean of f is below a threshold")
    for experiment, curves in results.items():
        cells = []
        for printed, threshold in zip(experiment.printed, THRESHOLDS, strict=True):
            cells += [str(printed or "none"), _count(first_below(mean_curve(curves), threshold), experiment.iterations)]
        table.add_row(experiment.group, experiment.label, *cells)
    return table


def draw(results: Results, folder: Path) -> list[Path]:
    """A convergence plot for each problem of Test I."""
    from matplotlib.figure import Figure

    paths = []
    for group in dict.fromkeys(experiment.group for experiment in results):
        figure = Figure(figsize=(6, 4), layout="constrained")
        axes = figure.add_subplot(title=group, xlabel="measurements", ylabel="mean of f")
        for experiment, curves in results.items():
            if experiment.group == group:
                axes.semilogy(2 * np.arange(curves.shape[1]), mean_curve(curves), label=experiment.label)
        axes.legend()
        axes.grid(alpha=0.3)
        paths.append(folder / f"{group.lower()}.png")
        figure.savefig(picture := io.BytesIO(), format="png", dpi=120)
        write_whole(paths[-1], picture.getvalue())
    return paths
