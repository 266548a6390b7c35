"""Bench mode: its page, and what its script needs to know before it sends an entry."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from fastapi import APIRouter, Request, Response
from starlette.responses import JSONResponse

from halfstep import caps
from halfstep.api import inputs
from halfstep.api.access import caller_of
from halfstep.dashboard import contexts, doubts, figures
from halfstep.dashboard.query import Query
from halfstep.dashboard.rendering import HEADERS, render
from halfstep.dashboard.serving import page
from halfstep.errors import ForbiddenError, InvalidInputError
from halfstep.formats.numbers import number_or_text, read_number
from halfstep.service import Service
from halfstep.study import evidence
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.replies import rounding, views
from halfstep.study.replies.verdict import MOST_NAMED, TITLES
from halfstep.study.replies.warnings.rig import PAUSES
from halfstep.study.study import Study
from halfstep_client._common.digits import number

_SEARCHED, _MOST_MISSING = 400, 24  # trials and values
_TYPED_DIGITS = 8  # a number with no more was typed by somebody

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
            knobs=[one for one in specification.parameters if not one.context],
            sides=definition.objective.side_names,
        )


@contextmanager
def _viewing(request: Request, service: Service) -> Iterator[Study]:
    """The page's own study, and not one that has taken its name since."""
    with service.viewing(inputs.name(request)) as (_, study):
        study.check_identity(inputs.study_id(request))
        yield study


@page(router, "/studies/{name}/bench/setting", for_script=True)
def setting(request: Request, service: Service) -> Response:
    """A trial's point, or its two sides, as a person is to set them."""
    with _viewing(request, service) as study:
        sides = _shown(study, study.record(Query.read(request.query_params).trial or 0))
    return JSONResponse({"sides": sides}, headers=HEADERS)


def _shown(study: Study, record: TrialRecord) -> list[dict[str, str]]:
    """What somebody has asked for in her own digits keeps them."""
    x, parameters = record.x.tolist(), study.specification.parameters
    pairs = [(x, None)] if record.versus is None else [(x, record.versus.tolist()), (record.versus.tolist(), x)]
    sides = [rounding.asked(study, *pair) for pair in pairs]
    for at, one in enumerate(parameters if record.role == "own" else ()):
        if sides[0][at] and not one.menu and float(f"{x[at]:.{_TYPED_DIGITS}g}") == x[at]:
            sides[0][at] = number(x[at], _TYPED_DIGITS)
    return [{one.name: text for one, text in zip(parameters, side, strict=True) if text} for side in sides]


@page(router, "/studies/{name}/bench/verdict", for_script=True)
def verdict(request: Request, service: Service) -> Response:
    """For when there is nothing to measure. A sentence names only a few settings, so more are listed."""
    with _viewing(request, service) as study:
        summary = views.summary(study)
    said, context = summary.verdict, summary.recommendation.context
    has_answer = said.standing != "none"
    reply = {
        "status": summary.status,
        "trouble": PAUSES.get(summary.reason, ""),
        "context": f"For the given {figures.stated(context, summary.parameters)}" if context and has_answer else "",
        "title": TITLES[said.standing],
        "says": said.says,
        "grounds": said.grounds,
        "next": said.next_step,
        "settings": said.settings if has_answer and len(said.settings) > MOST_NAMED else {},
    }
    return JSONResponse(reply, headers=HEADERS)


@page(router, "/studies/{name}/bench/progress", for_script=True)
def progress(request: Request, service: Service) -> Response:
    """The study's summary has these too, but always fits a model."""
    with _viewing(request, service) as study:
        state = study.state
        left = "" if state.max_seconds is None else figures.roughly(max(state.max_seconds - study.seconds, 0))
        reply = {"spent": state.spent, "budget": state.budget, "left": left, "missing": _missing(study)}
        reply["unknown"] = _unknown_level(_as_for(study, Query.read(request.query_params).trial))
    return JSONResponse(reply, headers=HEADERS)


@page(router, "/studies/{name}/bench/context", for_script=True)
def context_on_offer(request: Request, service: Service) -> Response:
    """That of the worker's open trial, which an ask with any other would release. Without one, the latest."""
    with _viewing(request, service) as study:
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


def _unknown_level(study: Study) -> str:
    """The summary fits a model, so it is read only if none of the latest readings is today's."""
    read = doubts.comparable(study)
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
        {"trial": record.trial, "name": goal.name, "unit": goal.unit, "setting": _named(study, record)}
        for record, goal in found[-_MOST_MISSING:]
    ]


def _named(study: Study, record: TrialRecord) -> str:
    named = [f"{name} = {text}" for name, text in _shown(study, record)[0].items()]
    return ", ".join(named[:MOST_NAMED] + ["…"] * bool(named[MOST_NAMED:]))


@page(router, "/studies/{name}/bench/check", for_script=True)
def check(request: Request, service: Service) -> Response:
    """Which typed numbers are doubtful, and each `extra:NAME` as a worksheet would read it.

    The others are `value` or `value:NAME`, `stderr`, `actual:NAME` and `context:NAME`.
    """
    typed = {field: text for field, text in request.query_params.items() if text.strip()}
    with _viewing(request, service) as study:
        trial, limited = Query.read(typed).trial, study.definition.objective.side_names
        sides = {field.removeprefix("extra:"): text for field, text in typed.items() if field.startswith("extra:")}
        extras = {
            name: _number(name, text, f"extra:{name}") if name in limited else number_or_text(text)
            for name, text in sides.items()
        }
        found = [one for one in _doubts(study, trial, typed, extras) if one[2]]
    doubt = " ".join(f"{name}: {text}" if name else text for _, name, text in found)
    return JSONResponse({"extras": extras, "doubt": doubt, "doubted": [one[0] for one in found]}, headers=HEADERS)


def _doubts(
    study: Study, trial: int | None, typed: Mapping[str, str], extras: Mapping[str, object]
) -> Iterator[tuple[str, str, str]]:
    """For each number its field, its name for the reader, and the doubt about it."""

    def read(field: str, name: str) -> float | None:
        return _number(name, typed[field], field) if field in typed else None

    objective, space = study.definition.objective, study.definition.space
    for order, goal in enumerate(objective.goals):
        field, name = (f"value:{goal.name}", goal.name) if objective.names else ("value", "")
        if (value := read(field, goal.name)) is not None:
            yield field, name, doubts.of_value(_as_for(study, trial), order, value)
    for name, extra in extras.items():
        if (value := evidence.number_in(extra)) is not None:
            yield f"extra:{name}", name, doubts.of_side_reading(study, name, value)
    if (value := read("stderr", "Standard error")) is not None:
        yield "stderr", "", doubts.of_stderr(study, value)
    asked = (
        space.params(study.ledger.trial(trial).x.tolist()) if trial is not None and trial in study.kept_trials else {}
    )
    for one in (one for one in study.specification.parameters if not one.menu):
        if (value := read(field := f"actual:{one.name}", one.name)) is not None:
            yield field, one.name, doubts.of_reached(one, value, float(asked[one.name]) if one.name in asked else None)
        if (value := read(field := f"context:{one.name}", one.name)) is not None:
            yield field, one.name, doubts.of_context(study, one, value)


def _number(name: str, text: str, field: str) -> float | None:
    try:
        value = read_number(text)
    except ValueError as error:
        is_labelled = field.partition(":")[0] in ("value", "stderr")  # the page knows these fields by their names
        raise InvalidInputError(f"{name}: {error}", plain=error if is_labelled else "", field=field) from None
    return value if abs(value) < caps.OVERLOAD else None
