"""The list of studies, and the page that compares some of them."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, Self
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response

from halfstep.api.access import caller_of
from halfstep.api.replies import wants_page
from halfstep.dashboard import list_rows, overlay
from halfstep.dashboard.query import Excerpt, Query
from halfstep.dashboard.rendering import render, unchanged, version_of
from halfstep.dashboard.serving import page
from halfstep.errors import NotFoundError
from halfstep.service import Service
from halfstep.store import finding
from halfstep.study.specification.fields import is_study_name

_STUDIES_A_PAGE = 50
_FILTERS = {"": "All", "attention": "Need attention", "running": "Running", "paused": "Paused", "finished": "Finished"}
_SORTS = {
    "": "Trouble first",
    "name": "Name, A to Z",
    "-name": "Name, Z to A",
    "-last_measured": "Measured last",
    "last_measured": "Measured longest ago",
    "-created": "Newest",
    "created": "Oldest",
    "-measurements": "Most measurements",
    "measurements": "Fewest measurements",
}

router = APIRouter()


@dataclass(frozen=True, slots=True)
class Choice:
    """What the reader has chosen of the list. It is the page's query. What makes no sense there means the default."""

    search: str
    show: str
    sort: str
    skip: int | None
    after: str  # the name after which the page begins, in a link of an earlier release

    @classmethod
    def read(cls, request: Request) -> Self:
        search, show, sort, after = (request.query_params.get(key, "") for key in ("search", "show", "sort", "after"))
        return cls(
            search[: finding.LONGEST_SEARCH],
            show if show in _FILTERS else "",
            sort if sort in _SORTS else "",
            Query.read(request.query_params).skip,
            after if is_study_name(after) and not sort else "",
        )

    def link(self, **changes: Any) -> str:
        fields = asdict(replace(self, after="", sort="name" if self.after else self.sort)) | changes
        return f"/?{urlencode({name: value for name, value in fields.items() if value})}".rstrip("?")


@page(router, "/")
def list_page(request: Request, service: Service) -> Response:
    choice, now = Choice.read(request), service.now()
    searched = finding.Wanted(choice.search, only=caller_of(request).study)
    wanted = replace(
        searched,
        statuses=(choice.show,) if choice.show in finding.STATUSES else (),
        attention=choice.show == "attention" or None,
        sort="" if choice.after else choice.sort or "attention",
    )
    with service.database.reading() as connection:
        counts = finding.counts(connection, searched, now)
        counts[""] = sum(counts[status] for status in finding.STATUSES)
        every = finding.count(connection, replace(searched, search=""), now) if choice.search else counts[""]
        total = counts[choice.show]
        if choice.after:
            window = Excerpt(total - finding.count(connection, wanted, now, choice.after), _STUDIES_A_PAGE, total)
        else:
            window = Excerpt.holding(choice.skip, _STUDIES_A_PAGE, total)
        names = [one.name for one in finding.find(connection, wanted, now, window.size, skip=window.first)]
        rows = list_rows.rows(service, connection, names, now, in_haste=wants_page(request))  # and not its script
    version = version_of(request, counts, every, window, [row.versions for row in rows])
    facts: dict[str, Any] = {"rows": rows, "choice": choice, "counts": counts, "every": every, "window": window}
    facts |= {"filters": _FILTERS, "sorts": _SORTS, "longest": finding.LONGEST_SEARCH, "most": overlay.MOST_STUDIES}
    return unchanged(request, version) or render(request, "studies.html", version=version, **facts)


@page(router, "/compare")
def overlay_page(request: Request, service: Service) -> Response:
    asked = list(dict.fromkeys(filter(is_study_name, request.query_params.getlist("study"))))
    names = asked[: overlay.MOST_STUDIES]
    with service.database.reading() as connection:
        version = version_of(request, service.versions(connection, names))
    if reply := unchanged(request, version):
        return reply
    every = []
    for name in names:
        with suppress(NotFoundError), service.viewing(name) as snapshot:
            every.append(overlay.series(*snapshot))
    if names and not every:
        service.definition(names[0])  # which says that there is no such study
    gone = [name for name in names if name not in {one.summary.name for one in every}]
    facts: dict[str, Any] = {"every": every, "gone": gone, "surplus": asked[len(names) :], "most": overlay.MOST_STUDIES}
    facts |= {"goal": overlay.shared_goal(every) if every else None, "chart": overlay.chart(every)}
    return render(request, "overlay.html", version=version, **facts)
