"""From a template to a reply."""

from hashlib import sha256
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from halfstep import __version__
from halfstep.dashboard import aims, changes, figures, headline
from halfstep.formats.digits import parameter_digits
from halfstep.study.replies.verdict import MOST_NAMED, TITLES
from halfstep.study.replies.views import timestamp
from halfstep_client._common.settings import setting_interval

STATIC = f"/static/dashboard-{__version__}"  # so that no browser mixes the files of two releases

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}

templates = Environment(
    loader=PackageLoader("halfstep.dashboard"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
templates.globals |= {
    "static": STATIC,
    "rounded": figures.rounded,
    "interval": figures.interval,
    "setting_interval": setting_interval,
    "counted": figures.counted,
    "setting_of": figures.setting,
    "parameter_digits": parameter_digits,
    "most_named": MOST_NAMED,
    "standing_titles": TITLES,
    "goals_of": aims.goals_of,
    "expected": aims.expected,
    "unsaid": headline.unsaid,
}
templates.filters |= {
    "number": figures.number,
    "typed": figures.typed,
    "duration": figures.duration,
    "roughly": figures.roughly,
    "joined": figures.joined,
    "better": aims.better,
    "arrow": aims.arrow,
    "wanted": aims.wanted,
    "set_value": aims.set_value,
    "chance": figures.chance,
    "condition": figures.condition,
    "stated": figures.stated,
    "written": figures.written,
    "said": changes.said,
    "grouped": "{:,}".format,
    "timestamp": timestamp,
}


def render(request: Request, template: str, *, status: int = 200, version: str = "", **context: Any) -> Response:
    page = templates.get_template(template).render(caller_is=request.scope.get("caller"), version=version, **context)
    return HTMLResponse(page, status, HEADERS | ({"ETag": version} if version else {}))


def version_of(request: Request, *facts: object) -> str:
    """The entity tag of a page that is made from these facts."""
    whole = (__version__, request.scope["caller"], request.scope["path"], request.scope["query_string"], facts)
    return f'"{sha256(repr(whole).encode()).hexdigest()[:24]}"'


def unchanged(request: Request, version: str) -> Response | None:
    """A 304, if the browser shows this version already. A proxy that compresses puts W/ before it."""
    shown = request.headers.get("if-none-match", "").removeprefix("W/")
    return Response(status_code=304, headers={"ETag": version}) if shown == version else None
