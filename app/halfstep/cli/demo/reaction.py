"""A simulated rig: a catalyzed coupling of an aryl halide. The reagents are real, and every number is made up."""

import math
import random
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product
from typing import Any, NamedTuple

Recipe = Mapping[str, Any]


class _Ligand(NamedTuple):
    price: float  # € for each mol%
    speed: dict[str, float]  # by substrate
    bears: float  # the °C at which half of its catalyst decays


class _Base(NamedTuple):
    price: float
    most: float  # the share of the substrate that side reactions leave


LAST_MONTH, THIS_MONTH = "bromide", "chloride"
NOISE = 1.5  # of a yield, in points of %. A cost is exact

# The cheap ligand did for the bromide and fails on the chloride, so last month's rows help only in part.
_LIGANDS = {
    "PPh3": _Ligand(0.4, {LAST_MONTH: 0.7, THIS_MONTH: 0.05}, 115),
    "dppf": _Ligand(1.2, {LAST_MONTH: 0.6, THIS_MONTH: 0.2}, 130),
    "PCy3": _Ligand(1.0, {LAST_MONTH: 0.9, THIS_MONTH: 0.45}, 110),
    "SPhos": _Ligand(2.0, {LAST_MONTH: 1.6, THIS_MONTH: 1.0}, 120),
    "XPhos": _Ligand(3.5, {LAST_MONTH: 1.8, THIS_MONTH: 1.3}, 125),
}
_BASES = {"K2CO3": _Base(0.5, 0.8), "K3PO4": _Base(1.0, 0.97), "KOtBu": _Base(1.5, 0.6)}
_SHELF: dict[str, list[Any]] = {
    "ligand": list(_LIGANDS),
    "base": list(_BASES),
    "loading": [halves / 2 for halves in range(1, 11)],
    "temperature": list(range(60, 121, 10)),
}
TUNED = tuple(_SHELF)
PARAMETERS = {
    "ligand": _SHELF["ligand"],
    "base": _SHELF["base"],
    "loading": {"low": 0.5, "high": 5, "step": 0.5, "unit": "mol%"},
    "temperature": {"low": 60, "high": 120, "step": 10, "unit": "°C", "per_batch": True},
    "substrate": {"choices": [LAST_MONTH, THIS_MONTH], "context": True},
}
OBJECTIVES = {"yield": {"direction": "maximize", "unit": "%"}, "cost": {"direction": "minimize", "unit": "€"}}


def truth(recipe: Recipe) -> dict[str, float]:
    """Heat speeds the reaction up until it decays the catalyst."""
    ligand, base, heat = _LIGANDS[recipe["ligand"]], _BASES[recipe["base"]], recipe["temperature"]
    catalyst = recipe["loading"] / (1 + math.exp((heat - ligand.bears) / 8))
    rate = ligand.speed[recipe["substrate"]] * catalyst * math.exp((heat - 100) / 35)
    return {
        "yield": 100 * base.most * (1 - math.exp(-rate)) * (1 - ((heat - 60) / 100) ** 3),
        "cost": base.price + ligand.price * recipe["loading"],
    }


def measure(recipe: Recipe, noise: random.Random) -> dict[str, float]:
    exact = truth(recipe)
    return {"yield": round(max(0, noise.gauss(exact["yield"], NOISE)), 1), "cost": round(exact["cost"], 2)}


def recipes(substrate: str) -> Iterator[dict[str, Any]]:
    for settings in product(*_SHELF.values()):
        yield dict(zip(_SHELF, settings, strict=True), substrate=substrate)


@cache
def most_yield(cost: float) -> float:
    """What the best of all recipes that cost no more yields of this month's substrate."""
    return max(one["yield"] for one in map(truth, recipes(THIS_MONTH)) if one["cost"] <= cost)
