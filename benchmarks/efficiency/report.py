"""Redraw the tables and the plot of docs/explanation/efficiency.md: python -m benchmarks.efficiency.report"""

import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.efficiency import scores
from benchmarks.efficiency.peers import PEERS
from benchmarks.efficiency.problems import BUDGETS, NOISES, problems

DOCS = Path(__file__).parents[2] / "docs/explanation"
METHODS = {"spsa1a": "#1f66b3", "spsa": "#8ab6e0", "guided": "#d9660b"}
PEER_COLORS = ("#555555", "#2e8b57", "#9467bd", "#8c564b", "#c2185b", "#00838f")
SHOWN, NOISE, HELD_OUT = ("spsa1a", "guided"), 0.02, problems("held-out")


def cases(budget, noise=NOISE, chosen=HELD_OUT):
    return [scores.case_name(problem, noise, budget) for problem in chosen]


def score(ours, theirs, names):
    """NaN unless both ran every one of these cases, so that the figures in a row stand on the same problems."""
    complete = all(name in ours and name in theirs for name in names)
    return scores.score({name: ours[name] for name in names}, theirs) if complete else np.nan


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
        [f"`{method}`", budget, *(cell(score(methods[method], theirs, cases(budget))) for theirs in peers.values())]
        for method in SHOWN
        for budget in BUDGETS
    ]
    return table(["method", "budget", *peers], rows)


def by_problem(methods, theirs):
    columns = [(method, budget) for method in SHOWN for budget in BUDGETS]
    rows = [
        [problem.name, *(cell(score(methods[m], theirs, cases(b, chosen=[problem]))) for m, b in columns)]
        for problem in HELD_OUT
    ]
    return table(["problem-parameters", *(f"`{method}`, {budget}" for method, budget in columns)], rows)


def by_noise(heading, contests):
    """Each contest is a row: our results, theirs and the budget."""
    rows = [
        [label, *(cell(score(ours, theirs, cases(budget, noise))) for noise in NOISES)]
        for label, (ours, theirs, budget) in contests.items()
    ]
    return table([heading, *(f"noise {noise:.1%}".replace(".0", "") for noise in NOISES)], rows)


def plot(methods, peers):
    styles = {name: {"color": METHODS[name], "linewidth": 2.2} for name in SHOWN}
    styles |= {name: {"color": color, "linestyle": "--"} for name, color in zip(PEERS, PEER_COLORS, strict=True)}
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    for axes, budget in zip(figure.subplots(1, len(BUDGETS), sharey=True), BUDGETS, strict=True):
        for name, style in styles.items():
            gaps = [(methods | peers)[name].get(case) for case in cases(budget)]
            if None not in gaps:
                axes.ecdf(gaps, label=name, **style)
        axes.set(xscale="log", xlim=(1e-5, 2), title=f"{budget} measurements", xlabel="share of the starting gap left")
        axes.legend(frameon=False, fontsize=8, loc="upper left")
        axes.grid(alpha=0.2)
    figure.axes[0].set_ylabel("share of the problems at least this close")
    figure.savefig(DOCS / "efficiency.png", dpi=110)


def main():
    methods, peers = {method: scores.medians(scores.load(method)) for method in METHODS}, scores.peer_medians()
    tables = {
        "peers": against_peers(methods, peers),
        "problems": by_problem(methods, peers["best peer"]),
        "noise": by_noise("method", {f"`{name}`": (methods[name], peers["best peer"], 200) for name in SHOWN}),
        "free step": by_noise("budget", {budget: (methods["spsa1a"], methods["spsa"], budget) for budget in BUDGETS}),
    }
    page = DOCS / "efficiency.md"
    marked = re.compile(r"(<!-- table: (.+?) -->).*?(<!-- end -->)", re.DOTALL)
    text = marked.sub(lambda found: f"{found[1]}\n{tables[found[2]]}\n{found[3]}", page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")
    plot(methods, peers)


if __name__ == "__main__":
    main()
