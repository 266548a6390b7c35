"""The promises that a campaign with context, plates, holds or earlier rows has not kept, and its false answers."""

from copy import copy

import numpy as np

from benchmarks.sweep import goal_verdicts, verdicts

PROMISES = ("context changed", "not shared", "not held", "forbidden", "short batch", "lost", "no value")
FAULTS = (*PROMISES, *dict.fromkeys(verdicts.FAULTS + goal_verdicts.FAULTS))


def judged(campaign):
    """Its faults by name, and the share of the intervals that held: in the latest context, and in the first."""
    study = campaign.study
    best, front = study.recommendation, study.front()
    found = faults_of_asks(campaign) | faults_of_the_history(campaign) | faults_of_an_answer(campaign, best, front)
    answers = [best]
    if (first := campaign.asks[0].context) != campaign.context:
        then = copy(campaign)
        then.context = first
        answers.append(study.recommend(context=first))
        found = {name: f"for {first}, {text}" for name, text in faults_of_an_answer(then, answers[1]).items()} | found
        if study.recommendation.context != best.context:
            found["context changed"] = "by asking for the recommendation in another"
    held = [goal_verdicts.holds(campaign, one) for one in answers if one.value is not None]
    return found, np.mean(held) if held else None


def faults_of_asks(campaign):
    """The first of each kind."""
    return dict(reversed([fault for asked in campaign.asks for fault in _lapses(campaign, asked)]))


def _lapses(campaign, asked):
    for trial in asked.trials:
        for fault, wanted in (("context changed", asked.context), ("not held", asked.hold)):
            if not wanted.items() <= trial.params.items():
                yield fault, f"trial {trial.trial} has {[trial.params[name] for name in wanted]}, and not {wanted}"
        if campaign.is_forbidden(trial.params):
            yield "forbidden", f"trial {trial.trial}"
    for name in (one["name"] for one in campaign.problem.parameters if one.get("per_batch")):
        if len(values := {trial.params[name] for trial in asked.trials}) > 1:
            yield "not shared", f"the batch from trial {asked.trials[0].trial} has {len(values)} values of {name}"
    # The default method hands out whole iterations, and `confirm` and `safe` wait for readings. A batch that has
    # nothing continuous to vary can run out of settings.
    free = (one for one in campaign.problem.parameters if one["name"] not in asked.hold)
    is_endless = any(not {"choices", "step", "integer", "context", "per_batch"} & one.keys() for one in free)
    if is_endless and not {"spsa1a", "confirm", "safe"} & campaign.options and len(asked.trials) != asked.count:
        yield "short batch", f"{len(asked.trials)} trials, and not {asked.count}"


def faults_of_the_history(campaign):
    """Every measurement must be stored as it was last told, where it was really made."""
    stored = {one.trial: one for one in campaign.study.trials()}
    for (study_id, trial), (x, values) in campaign.told.items():
        if study_id != campaign.study.study_id:
            continue
        if (one := stored.get(trial)) is None or one.status != ("measured" if values else "failed"):
            return {"lost": f"trial {trial} is {one and one.status}"}
        if (one.actual or one.x) != x or not values.items() <= (one.values or {"value": one.value}).items():
            return {"lost": f"trial {trial} was told {values} at {x}"}
    return {}


def faults_of_an_answer(campaign, best, front=None):
    """Only the latest context has a front."""
    found = {}
    for point in (best, *(front or ())):
        if not campaign.context.items() <= point.params.items() or (best.context or {}) != campaign.context:
            return {"context changed": f"the answer is for {best.context}, and not {campaign.context}"}
        if campaign.is_forbidden(point.params):
            found["forbidden"] = f"the answer has {point.params}"
    if best.value is None:
        own = (
            x for (study_id, _), (x, values) in campaign.told.items() if study_id == campaign.study.study_id and values
        )
        count = sum(campaign.placed(x) == x for x in own)
        return found | ({"no value": f"after {count} measurements in this context"} if count else {})
    if campaign.options & {"objectives", "match"}:
        return found | goal_verdicts.faults(campaign, best, front)
    return found | verdicts.faults(campaign, best)
