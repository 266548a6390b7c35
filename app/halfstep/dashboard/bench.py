"""Bench mode: its page, and what its script needs to know before it sends an entry."""

import math
from typing import Any

import numpy as np
from fastapi import APIRouter, Request, Response
from starlette.responses import JSONResponse

from halfstep import caps
from halfstep.api import inputs
from halfstep.api.access import caller_of
from halfstep.arrays import Vector
from halfstep.dashboard import contexts, figures, trend
from halfstep.dashboard.overview import setting_digits
from halfstep.dashboard.query import Query
from halfstep.dashboard.rendering import HEADERS, render
from halfstep.dashboard.serving import page
from halfstep.errors import ForbiddenError, InvalidInputError
from halfstep.formats.numbers import number_or_text, read_number
from halfstep.readings import Readings
from halfstep.service import Service
from halfstep.study import evidence
from halfstep.study.replies import views
from halfstep.study.study import Study
from halfstep_client._common.digits import number

_COMPARED = 128  # the latest trials
_SEARCHED, _MOST_MISSING, _MOST_NAMED = 400, 24, 6  # trials, values and parameters
_FEWEST, _ENOUGH = 3, 10  # readings
_RANGES, _RANGES_OF_FEW = 3, 6  # of the others, by which a doubtful value lies outside them
_SHARE_OF_SIZE = 0.75  # a slipped decimal point or a lost sign changes a value by more

router = APIRouter()


@page(router, "/studies/{name}/bench")
def bench_page(request: Request, service: Service) -> Response:
    if caller_of(request).role == "read":
        raise ForbiddenError("a read token may not measure; sign in with a worker or an admin token")
    with service.viewing(inputs.name(request)) as (_, study):
        definition, specification = study.definition, study.specification
        return render(
            request,
            "bench.html",
            study=specification,
            study_id=definition.study_id,
            needs_gradient=definition.method.needs_gradient,
            knobs=[(one, setting_digits(study, one)) for one in specification.parameters if not one.context],
            sides=definition.objective.side_names,
        )


@page(router, "/studies/{name}/bench/progress", for_script=True)
def progress(request: Request, service: Service) -> Response:
    """The study's summary has these too, but always fits a model."""
    with service.viewing(inputs.name(request)) as (_, study):
        state = study.state
        left = "" if state.max_seconds is None else figures.roughly(max(state.max_seconds - study.seconds, 0))
        reply = {"spent": state.spent, "budget": state.budget, "left": left, "missing": _missing(study)}
        reply["unknown"] = _unknown_level(_as_for(study, Query.read(request.query_params).trial))
    return JSONResponse(reply, headers=HEADERS)


@page(router, "/studies/{name}/bench/context", for_script=True)
def context_on_offer(request: Request, service: Service) -> Response:
    """That of the worker's open trial, which an ask with any other would release. Without one, the latest."""
    with service.viewing(inputs.name(request)) as (_, study):
        worker, leases = request.query_params.get("worker"), study.state.leases.items()
        trial = next((trial for trial, one in leases if one.worker == worker and one.expires_at > study.now), None)
        context = contexts.latest(study)
        if trial is not None:
            space = study.definition.space
            context = space.stated(space.picked(study.ledger.trial(trial).x, space.context))
    return JSONResponse({"context": context, "trial": trial}, headers=HEADERS)


def _as_for(study: Study, trial: int | None) -> Study:
    """In the context of the bench's trial, since another bench may have given the latest."""
    space = study.definition.space
    if trial is None or trial not in study.kept_trials or not space.context:
        return study
    return study.supposing(latest=space.picked(study.ledger.trial(trial).x, space.context))


def _comparable(study: Study) -> Readings:
    """The latest readings, but for those of another named context, whose level may be quite another."""
    read = study.readings(_COMPARED)
    return read[~read.elsewhere & study.space.are_here(read.points)]


def _unknown_level(study: Study) -> str:
    """The summary fits a model, so it is read only if none of the latest readings is today's."""
    read = _comparable(study)
    if not study.kept_trials or (np.isfinite(read.outcomes).any(axis=1) & (read.lots == 0)).any():
        return ""
    return contexts.unknown_level(views.summary(study, insight=False))


def _missing(study: Study) -> list[dict[str, Any]]:
    """The latest of the objectives that a trial was told without."""
    definition, found = study.definition, []
    records = study.ledger.trials(study.kept_trials[-_SEARCHED:]) if definition.objective.names else []
    for record in (one for one in records if one.status == "measured"):
        values = evidence.told_values(definition, record) or {}
        found += [(record, goal) for goal in definition.objective.goals if values[goal.name] is None]
    return [
        {"trial": record.trial, "name": goal.name, "unit": goal.unit, "setting": _setting(study, record.x.tolist())}
        for record, goal in found[-_MOST_MISSING:]
    ]


def _setting(study: Study, x: list[float]) -> str:
    existing = study.definition.space.params(x)
    pairs = [pair for pair in zip(study.specification.parameters, x, strict=True) if pair[0].name in existing]
    named = [f"{one.name} = {figures.setting(one, at, setting_digits(study, one))}" for one, at in pairs[:_MOST_NAMED]]
    return ", ".join(named + ["…"] * bool(pairs[_MOST_NAMED:]))


@page(router, "/studies/{name}/bench/check", for_script=True)
def check(request: Request, service: Service) -> Response:
    """Whether a typed `value` or `value:NAME` is doubtful, and each `extra:NAME` as a worksheet would read it."""
    query = request.query_params
    with service.viewing(inputs.name(request)) as (_, study):
        typed = {key.removeprefix("extra:"): text for key, text in query.items() if key.startswith("extra:")}
        objective = study.definition.objective
        limited = objective.side_names
        extras = {
            name: _number(name, text) if name in limited else number_or_text(text) for name, text in typed.items()
        }
        doubts = []
        for order, goal in enumerate(objective.goals):
            field = f"value:{goal.name}" if objective.names else "value"
            if query.get(field) and (value := _number(goal.name, query[field], field)) is not None:
                doubt = _doubt(_as_for(study, Query.read(query).trial), order, value)
                doubts += [(field, f"{goal.name}: {doubt}" if objective.names else doubt)] if doubt else []
    reply = {"extras": extras, "doubt": " ".join(text for _, text in doubts), "doubted": [one for one, _ in doubts]}
    return JSONResponse(reply, headers=HEADERS)


def _number(name: str, text: str, field: str = "") -> float | None:
    try:
        value = read_number(text)
    except ValueError as error:
        raise InvalidInputError(f"{name}: {error}", field=field or name) from None
    return value if abs(value) < caps.OVERLOAD else None


def _doubt(study: Study, order: int, value: float) -> str:
    """`order` is the objective's place."""
    objective = study.definition.objective
    losses = _comparable(study).outcomes[:, objective.columns[order]]
    others = objective.goals[order].sign * losses[np.isfinite(losses)]
    # One that was kept must not hide the next.
    others = others[~trend.is_off_scale(others, np.zeros(others.size, bool))]
    if study.definition.specification.compare:  # either side may win
        others = np.r_[others, -others] if others.any() else others[:0]
    if not is_doubtful(value, others):
        return ""
    low, high = number(float(others.min()), 4), number(float(others.max()), 4)
    return f"{number(value, 15)} is far from the other readings, which " + (
        f"are all {low}." if low == high else f"run from {low} to {high}."
    )


def is_doubtful(value: float, others: Vector) -> bool:
    """The range of a few readings, or of equal ones, says little. Then the value must also differ in size."""
    if others.size < _FEWEST:
        return False
    beyond, width = max(value - others.max(), others.min() - value), np.ptp(others)
    if others.size >= _ENOUGH and width:
        return bool(beyond > _RANGES * width)
    size = math.fabs(np.median(others))
    return bool((width or size) and beyond > max(_RANGES_OF_FEW * width, _SHARE_OF_SIZE * size))
