"""A study on one page that prints well, and that needs no other file and no server once it is saved."""

import base64
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib import resources
from itertools import islice

from fastapi import APIRouter, Request, Response
from markupsafe import Markup
from starlette.responses import StreamingResponse

from halfstep import __version__, caps
from halfstep.api import inputs
from halfstep.dashboard.landscape import Landscape
from halfstep.dashboard.overview import Overview
from halfstep.dashboard.query import Query
from halfstep.dashboard.rendering import HEADERS, templates
from halfstep.dashboard.serving import page
from halfstep.service import Service
from halfstep.study.replies.views import TrialEntry, timestamp

_SHEETS = ("base.css", "study.css", "charts.css", "report.css")
_SHOWN_NUMBERS = 40_000  # settings and values, in the browser; the file has all
_ROWS_A_CHUNK = 200
_MOST_COLUMNS = 7

router = APIRouter()


@cache
def _style() -> tuple[Markup, str]:
    """The style sheets as one, and the policy that allows just that."""
    folder = resources.files("halfstep.dashboard") / "static"
    style = "".join((folder / name).read_text("utf-8") for name in _SHEETS)
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    return Markup(style), f"style-src 'sha256-{digest}'"


@page(router, "/studies/{name}/report")
def report_page(request: Request, service: Service) -> Response:
    name, saved, (style, policy) = inputs.name(request), "download" in request.query_params, _style()
    with service.viewing(name) as (connection, study):
        view = Overview(connection, study, Query(hours=0))
        summary, ids = view.summary, study.kept_trials
        listed = ids if saved else ids[: max(_SHOWN_NUMBERS // (len(summary.parameters) + 10), 1)]
        rows = view.rows(range(len(summary.parameters)))
        # A column for each parameter must fit on paper, and a name takes about the room of two numbers.
        columns = sum(2 if row.parameter.menu else 1 for row in rows) + len(view.goals) <= _MOST_COLUMNS
        context = {"study": summary, "rows": rows, "columns": columns, "digits": view.value_digits, "goals": view.goals}
        valued = () if summary.compare else range(len(view.expected))
        head = templates.get_template("report.html").render(
            context,
            view=view,
            query=None,
            landscapes=[Landscape(connection, study, summary, view.query, order) for order in valued],
            listed=len(listed),
            total=len(ids),
            saved=saved,
            style=style,
            policy=policy,
            made_at=timestamp(study.now),
            release=__version__,
        )

    def parts() -> Iterator[str]:
        yield head
        entries = _trials(service, name, summary.study_id, listed)
        while chunk := list(islice(entries, _ROWS_A_CHUNK)):
            yield templates.get_template("report/trials.html").render(context, trials=chunk)
        yield "</tbody></table></div></section></main></body></html>\n"

    headers = HEADERS | {
        "Content-Security-Policy": HEADERS["Content-Security-Policy"].replace("style-src 'self'", policy)
    }
    headers |= {"Content-Disposition": f'attachment; filename="{name}-report.html"'} if saved else {}
    return StreamingResponse(iter(()) if request.method == "HEAD" else parts(), headers=headers, media_type="text/html")


def _trials(service: Service, name: str, study_id: str, ids: range) -> Iterator[TrialEntry]:
    """A page at a time, so that neither memory nor a snapshot is held for a slow download."""
    after = ids.start - 1
    while after + 1 < ids.stop:
        items = service.trials(name, after, min(caps.PAGE_ITEMS, ids.stop - after - 1), study_id).items
        yield from items
        after = items[-1].trial if items else ids.stop
