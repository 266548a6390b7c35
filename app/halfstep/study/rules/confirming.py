"""When confirmation begins, and when it gives way: to a limit on a side reading, or to a better point of the user's."""

from dataclasses import replace

import numpy as np

from halfstep.answer.results import Answer
from halfstep.arrays import Vector
from halfstep.readings import Readings
from halfstep.space.space import Space
from halfstep.study import evidence
from halfstep.study.replies import recommending
from halfstep.study.state.state import Confirmation, Slots
from halfstep.study.study import Study


def begin_if_due(study: Study) -> None:
    state = study.state
    is_wanted = state.stopped and study.definition.specification.confirm and state.confirmation is None
    if is_wanted and not study.is_out_of_time:
        withheld = study.definition.keeps_safe and not recommending.is_feasible(study)
        _begin(study, recommending.setting(study), withheld=withheld)


def _begin(study: Study, x: Vector, *, withheld: bool = False) -> None:
    state = study.state
    state.confirmation = Confirmation(
        x, Slots.empty(state.next_serial, study.definition.specification.confirm), withheld
    )
    state.next_serial += 1


def give_way(study: Study) -> None:
    """It begins anew at another setting. Its readings stay in the ledger."""
    if study.confirmation is not None and study.definition.kind.honours("side limits"):
        _give_way_to_limits(study)
        _give_way_to_own(study)


def follow_context(study: Study) -> None:
    """Until one of its trials has gone out, it is for the latest context."""
    begun = study.state.confirmation
    if begun is not None and study.confirmation is None and len(begun.slots.free) == len(begun.slots.trials):
        study.state.confirmation = None
        begin_if_due(study)


def point_in(study: Study, space: Space) -> tuple[Vector, bool]:
    """What to measure, and whether that confirms. If an ask rules the setting out, it is the best that is left."""
    confirmation = study.state.confirmation
    assert confirmation is not None
    if space.has_values(confirmation.x):
        return space.to_user(confirmation.x), True
    question = replace(recommending.question(study, recommending.readings(study)), domain=space, is_surveyed=True)
    return space.to_user(question.answer().x), False


def follow_goals(study: Study) -> None:
    """After a change of a weight or a set value: it is dropped if another setting is now the answer."""
    confirmation = study.state.confirmation
    if confirmation is not None:
        found = _unconfirmed(study, recommending.readings(study, set(confirmation.slots.told)))
        if not np.allclose(found.x, confirmation.x):
            study.state.confirmation = None


def _unconfirmed(study: Study, readings: Readings) -> Answer:
    return recommending.of_readings(study.supposing(confirmation=None), readings)


def _keeps_limits(study: Study, found: Answer) -> bool:
    return all(side.holds for side in recommending.side_readings(study, found.forecast, 0).values())


def _give_way_to_own(study: Study) -> None:
    """If one of the user's best has just come, and the answer is now clearly better than at the confirmed setting."""
    best, definition = study.best_own, study.definition
    if definition.method.answers_itself or not any(one.trial in best for one in study.ledger.changes.measurements):
        return
    readings = recommending.readings(study)
    here, found = recommending.of_readings(study, readings), _unconfirmed(study, readings)
    now, then = (definition.objective.shortfall_figures(recommending.figures(one)) for one in (here, found))
    is_begun = bool(study.confirming_trials())
    is_better = [new.value < (old.low if is_begun else old.value) for old, new in zip(now, then, strict=True)]
    is_worse = [new.value > old.high for old, new in zip(now, then, strict=True)]
    if any(is_better) and not any(is_worse) and _keeps_limits(study, found):
        _begin(study, found.x)


def _give_way_to_limits(study: Study) -> None:
    """If its setting does not keep them, and another does."""
    state, definition = study.state, study.definition
    confirmation = state.confirmation
    if confirmation is None or not _may_matter(study, confirmation):
        return
    feasible = recommending.is_feasible(study)
    confirmation.withheld = definition.keeps_safe and not feasible
    if not feasible:
        found = _unconfirmed(study, _as_confirmed(study, confirmation))
        if _keeps_limits(study, found):
            _begin(study, found.x)


def _as_confirmed(study: Study, confirmation: Confirmation) -> Readings:
    """The readings to choose from. Where the confirmation breaks a limit, it knows better than the search did.

    The search's side readings are then moved to its level. Otherwise they would outvote it right next to its setting.
    """
    if not (breaches := recommending.breaches(study)):
        return recommending.readings(study)
    searched = recommending.readings(study, set(confirmation.slots.told))
    expected, outcomes = recommending.of_readings(study, searched).forecast.sides, searched.outcomes.copy()
    for column, name in enumerate(study.definition.objective.limits.names):
        if name in breaches:
            outcomes[:, 1 + column] += breaches[name].value - expected[column].value[0]
    return replace(searched, outcomes=outcomes)


def _may_matter(study: Study, confirmation: Confirmation) -> bool:
    """Judging takes a fit, which a tell that keeps the limits is spared."""
    changes, limits = study.ledger.changes, study.definition.objective.limits
    if not changes.measurements:
        return bool(changes.revisions) and (bool(limits) or confirmation.withheld)
    latest = changes.measurements[-1]
    sides = evidence.side_readings(study.definition, [study.ledger.trial(latest.trial)])
    if sides is None:
        return False
    return latest.origin != "tell" or confirmation.withheld or bool(limits.broken(sides).any())
