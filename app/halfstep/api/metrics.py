"""Counting and logging requests. Only a study's own gauge has a label that a client chose: its name."""

import logging
import os
import time
from collections.abc import Mapping
from functools import cache
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"  # where the workers of one server add up their counts

_METHODS = ("GET", "HEAD", "POST", "PATCH", "PUT", "DELETE", "OPTIONS")
_UP, _UP_HELP = "halfstep_database_up", "1 if the database can be used."
_MEASURED = "halfstep_study_last_measured_timestamp_seconds"
_MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_BUCKETS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)

_log = logging.getLogger("halfstep")


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        own = None if SHARED_FOLDER in os.environ else self._registry
        if own is None:
            MultiProcessCollector(self._registry)  # type: ignore[no-untyped-call]
        else:
            ProcessCollector(registry=own)
        requests = Counter("halfstep_requests", "Requests answered.", ("method", "route", "status"), registry=own)
        seconds = Histogram("halfstep_request_seconds", "Time to answer.", ("route",), buckets=_BUCKETS, registry=own)
        self._requests, self._seconds = cache(requests.labels), cache(seconds.labels)
        self._studies: Mapping[str, float | None] | None = None
        self._registry.register(self)

    def count(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests(method, route, status).inc()
        self._seconds(route).observe(seconds)

    def collect(self) -> list[Metric]:
        studies = self._studies
        count = GaugeMetricFamily(
            "halfstep_studies", "Studies in the database.", None if studies is None else len(studies)
        )
        measured = GaugeMetricFamily(_MEASURED, "When a trial of the study was last told.", labels=["study"])
        for name, told_at in (studies or {}).items():
            if told_at is not None:
                measured.add_metric([name], told_at)
        return [GaugeMetricFamily(_UP, _UP_HELP, studies is not None), count, measured]

    def reply(self, studies: Mapping[str, float | None] | None) -> Response:
        """`studies` says when each was last measured, and is None while the database is down."""
        self._studies = studies
        return Response(generate_latest(self._registry), media_type=_MEDIA_TYPE)


def outage_reply() -> Response:
    """That the database is down, and nothing else."""
    registry = CollectorRegistry()
    registry.register(_Outage())
    return Response(generate_latest(registry), media_type=_MEDIA_TYPE)


class _Outage:
    def collect(self) -> list[Metric]:
        return [GaugeMetricFamily(_UP, _UP_HELP, 0)]


class Observer:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        status, start = 500, time.perf_counter()

        async def watched(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            return await self._app(scope, receive, watched)
        finally:
            self._record(scope, status, time.perf_counter() - start)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in _METHODS else "other"
        self._metrics.count(method, getattr(scope.get("route"), "path", "other"), status, seconds)
        level = logging.DEBUG if status < 400 else logging.INFO if status < 500 else logging.WARNING
        if _log.isEnabledFor(level):
            # Never the query, a header or the body: any of them may hold a token.
            facts: dict[str, Any] = {"method": method, "path": scope["path"], "status": status}
            facts |= {"milliseconds": round(1000 * seconds, 1), "client": (scope.get("client") or [""])[0]}
            _log.log(level, "request", extra={"facts": facts})
