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

from halfstep import __version__
from halfstep.api import inputs
from halfstep.dashboard import trial_rows
from halfstep.dashboard.landscape import Landscape
from halfstep.dashboard.overview import Overview
from halfstep.dashboard.query import Query
from halfstep.dashboard.rendering import HEADERS, templates
from halfstep.dashboard.serving import page
from halfstep.service import Service
from halfstep.study.replies.views import timestamp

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
        context["is_judged"] = view.is_judged
        valued = () if summary.compare else range(len(view.expected))
        old = trial_rows.old_values(connection, study)
        head = templates.get_template("report.html").render(
            context,
            view=view,
            query=None,
            landscapes=[Landscape(connection, study, summary, view.query, order) for order in valued],
            listed=trial_rows.count(listed, old),
            total=trial_rows.count(ids, old),
            saved=saved,
            style=style,
            policy=policy,
            made_at=timestamp(study.now),
            release=__version__,
        )

    def parts() -> Iterator[str]:
        yield head
        entries = trial_rows.streamed(service, name, summary.study_id, listed)
        while chunk := list(islice(entries, _ROWS_A_CHUNK)):
            yield templates.get_template("report/trials.html").render(context, trials=chunk)
        yield "</tbody></table></div></section></main></body></html>\n"

    headers = HEADERS | {
        "Content-Security-Policy": HEADERS["Content-Security-Policy"].replace("style-src 'self'", policy)
    }
    headers |= {"Content-Disposition": f'attachment; filename="{name}-report.html"'} if saved else {}
    return StreamingResponse(iter(()) if request.method == "HEAD" else parts(), headers=headers, media_type="text/html")
