"""Redraw the tables and the plot of docs/efficiency.md from results/: python -m benchmarks.efficiency.report"""

import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.efficiency import scores
from benchmarks.efficiency.problems import BUDGETS, HALVES, NOISES, problems

DOCS = Path(__file__).parents[2] / "docs"
METHODS = {"spsa1a": "#1f66b3", "spsa": "#8ab6e0", "guided": "#d9660b"}


def cases(half="all", budgets=BUDGETS, noises=NOISES, only=None):
    chosen = [only] if only else problems(half)
    return [scores.case_name(problem, noise, budget) for problem in chosen for noise in noises for budget in budgets]


def score(ours, theirs, names):
    return scores.score({name: ours[name] for name in names if name in ours}, theirs)


def cell(number):
    """A loss is bold."""
    if np.isnan(number):
        return "–"
    text = f"{number:.2f}" if number < 2 else f"{number:.1f}" if number < 10 else f"{number:.0f}"
    return f"**{text}**" if number < 1 else text


def table(header, rows):
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def against_peers(methods, peers):
    rows = [
        [f"`{method}`", budget, half, *(cell(score(ours, theirs, cases(half, [budget]))) for theirs in peers.values())]
        for method, ours in methods.items()
        for budget in BUDGETS
        for half in HALVES
    ]
    return table(["method", "budget", "half", *peers], rows)


def by_problem(methods, peers):
    columns = [(method, budget) for method in ("spsa1a", "guided") for budget in BUDGETS]
    rows = [
        [
            problem.name,
            half,
            *(cell(score(methods[m], peers["best peer"], cases(budgets=[b], only=problem))) for m, b in columns),
        ]
        for half in HALVES
        for problem in problems(half)
    ]
    return table(["problem-parameters", "half", *(f"`{method}`, {budget}" for method, budget in columns)], rows)


def by_noise(ours, theirs):
    rows = [[b, *(cell(score(ours, theirs, cases("all", [b], [noise]))) for noise in NOISES)] for b in BUDGETS]
    return table(["budget", *(f"noise {noise}" for noise in NOISES)], rows)


def plot(methods, peers):
    figure = Figure(figsize=(10, 4), layout="constrained")
    for axes, budget in zip(figure.subplots(1, len(BUDGETS), sharey=True), BUDGETS, strict=True):
        names = cases(budgets=[budget])
        for name, results in (methods | peers).items():
            if name != "best peer" and (gaps := [results[case] for case in names if case in results]):
                style = {"color": METHODS[name], "linewidth": 2.2} if name in METHODS else _peer_style(name, peers)
                axes.ecdf(gaps, label=name if len(gaps) == len(names) else f"{name} ({len(gaps)} cases)", **style)
        axes.set(xscale="log", xlim=(1e-6, 2), title=f"{budget} measurements", xlabel="share of the starting gap left")
        axes.legend(frameon=False, fontsize=8, loc="upper left")
        axes.grid(alpha=0.2)
    figure.axes[0].set_ylabel(f"share of the {len(names)} cases at least this close")
    figure.savefig(DOCS / "efficiency.png", dpi=110)


def _peer_style(name, peers):
    color = ["#555555", "#2e8b57", "#9467bd", "#8c564b", "#c2185b"][list(peers).index(name)]
    return {"color": color, "linewidth": 1.2, "linestyle": "--"}


def main():
    methods, peers = {method: scores.medians(scores.load(method)) for method in METHODS}, scores.peer_medians()
    tables = {
        "peers": against_peers(methods, peers),
        "problems": by_problem(methods, peers),
        "free step": by_noise(methods["spsa1a"], methods["spsa"]),
        "guided": by_noise(methods["guided"], methods["spsa1a"]),
    }
    page = DOCS / "efficiency.md"
    marked = re.compile(r"(<!-- table: (.+?) -->).*?(<!-- end -->)", re.DOTALL)
    text = marked.sub(lambda found: f"{found[1]}\n{tables[found[2]]}\n{found[3]}", page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")
    plot(methods, peers)


if __name__ == "__main__":
    main()
