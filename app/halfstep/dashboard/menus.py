"""What the forms ask about choices: which a parameter has, and which a pasted text holds. Nothing is stored."""

from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.responses import JSONResponse

from halfstep import caps
from halfstep.api import inputs
from halfstep.api.runner import runner_of
from halfstep.dashboard import pasted
from halfstep.dashboard.rendering import HEADERS
from halfstep.dashboard.serving import page
from halfstep.errors import InvalidInputError
from halfstep.service import Service
from halfstep.space.choices import Choice, Choices, Menu
from halfstep.validation import Input, shown, validate

_OF_STUDY = "/studies/{name}/choices"

router = APIRouter()


class _Listed(Input):
    choices: Choices


def _menu(request: Request, service: Service) -> Menu:
    name = request.query_params.get("parameter", "")
    with service.viewing(inputs.name(request)) as (_, study):
        study.check_identity(inputs.study_id(request))
        menu = next((one.menu for one in study.specification.parameters if one.name == name), None)
    if menu is None:
        raise InvalidInputError(f"this study has no parameter {shown(name)} with choices; reload the page")
    return menu


def _entry(menu: Menu, choice: Choice) -> dict[str, Any]:
    return {"choice": choice, "label": menu.label(choice)}


@page(router, _OF_STUDY, for_script=True)
def known_choices(request: Request, service: Service) -> Response:
    menu = _menu(request, service)
    items = [_entry(menu, one) | {"offered": menu.offers(menu.code(one))} for one in menu.known]
    return JSONResponse({"items": items}, headers=HEADERS)


@router.post("/new/choices")
@router.post(_OF_STUDY)
async def pasted_choices(request: Request) -> Response:
    """The text is the body, since a long list would not fit in a query."""
    runner, text = runner_of(request), (await inputs.receive(request)).data.decode(errors="replace")
    return JSONResponse(await runner.run(_understood, request, runner.service, text), headers=HEADERS)


def _understood(request: Request, service: Service, text: str) -> dict[str, Any]:
    before = _menu(request, service) if request.path_params else None
    try:
        choices = pasted.read_choices(text, request.query_params.get("parameter", ""), before)
    except ValueError as error:
        raise InvalidInputError(f"choices: {error}", field="choices") from None
    if len(choices) > caps.CHOICES:
        raise InvalidInputError(f"choices: these are {len(choices):,}; list at most {caps.CHOICES:,}", field="choices")
    validate(_Listed, {"choices": choices})
    if before is None and len(choices) < 2:
        found = f"{shown(choices[0])} is the only one, so there is nothing to choose" if choices else "there are none"
        raise InvalidInputError(f"choices: {found}; list at least two, one on each line", field="choices")
    every = [*(before.known if before else ()), *choices]
    menu = Menu(every, every)
    return {
        "items": [_entry(menu, one) for one in choices],
        "ordered": menu.ordered,
        "remark": pasted.lookalikes(list(dict.fromkeys(map(menu.label, every)))),
    }
