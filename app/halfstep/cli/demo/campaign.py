"""The reaction's story: last month's rows, a few plates, and the front that comes of them."""

import random
from collections.abc import Sequence

from halfstep.cli import output
from halfstep.cli.demo import reaction
from halfstep.cli.demo.reaction import LAST_MONTH, THIS_MONTH, TUNED, Recipe
from halfstep_client import Client, FrontPoint, Study
from halfstep_client._common.digits import number

_OLD_ROWS, _PLATES, _WELLS = 30, 4, 12


def run_campaign(client: Client, url: str, seed: int) -> None:
    noise = random.Random(seed)
    output.remark(f"Running a simulated reaction through {url}. Each yield has a noise of {reaction.NOISE} points.")
    study = client.create_study(
        name="reaction",
        parameters=reaction.PARAMETERS,
        objectives=reaction.OBJECTIVES,
        context={"substrate": THIS_MONTH},
        budget=_PLATES * _WELLS,
        seed=seed,
    )
    print(f"Wanted: a high yield of the {THIS_MONTH} at a low cost, from {_PLATES} plates of {_WELLS} wells.")
    print(f"There are {len([*reaction.recipes(THIS_MONTH)]):,} recipes, and a plate has one temperature.\n")
    _add_last_month(study, noise)
    for plate in range(1, _PLATES + 1):
        _run_plate(study, plate, noise)
    print()
    output.summary(study.summary())
    _beside_the_truth(study.front())


def _add_last_month(study: Study, noise: random.Random) -> None:
    tried = noise.sample([*reaction.recipes(LAST_MONTH)], _OLD_ROWS)
    added = study.add([recipe | reaction.measure(recipe, noise) for recipe in tried]).added
    print(f"Last month: {added} rows of the {LAST_MONTH}, which cost no budget.", flush=True)


def _run_plate(study: Study, plate: int, noise: random.Random) -> None:
    wells = [(trial, reaction.measure(trial.params, noise)) for trial in study.ask_batch(_WELLS)]
    study.tell_batch(wells)
    trial, read = max(wells, key=lambda well: well[1]["yield"])
    print(
        f"Plate {plate} at {trial.params['temperature']:g} °C: the highest yield is {read['yield']:.0f}% "
        f"for {read['cost']:.2f} €, with {_reagents(trial.params)}.",
        flush=True,
    )


def _reagents(recipe: Recipe) -> str:
    return f"{recipe['loading']:g} mol% {recipe['ligand']} and {recipe['base']}"


def _beside_the_truth(front: Sequence[FrontPoint]) -> None:
    """No laboratory can do this: only a simulation knows what each recipe really gives."""

    def row(point: FrontPoint) -> list[str]:
        true = reaction.truth(point.params)
        yields = point.values["yield"], true["yield"], reaction.most_yield(true["cost"])
        recipe = [one if isinstance(one := point.params[name], str) else number(one) for name in TUNED]
        return [*recipe, f"{true['cost']:.2f}", *(f"{one:.0f}" for one in yields), "recommended" * point.recommended]

    print("\nThe front, beside the simulation's truth. No recipe that costs as little yields more than 'at best'.\n")
    output.table([[*TUNED, "cost (€)", "expected (%)", "true (%)", "at best (%)", ""], *map(row, front)])
    best = next(point for point in front if point.recommended)
    true = reaction.truth(best.params)
    print(
        f"\nThe recommendation truly yields {true['yield']:.1f}% for {true['cost']:.2f} €; "
        f"the most at that cost is {reaction.most_yield(true['cost']):.1f}%.",
        flush=True,
    )
