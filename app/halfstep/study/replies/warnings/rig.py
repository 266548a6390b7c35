"""Trouble with the rig itself: it keeps failing, or it has fallen silent."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from halfstep.study.replies import attention
from halfstep.study.state.attendance import Pace
from halfstep.study.study import Study
from halfstep.validation import listed, shown

PAUSES = {
    "failures": "Twenty measurements in a row failed, so the study is paused. Check the rig, then resume it.",
    "diverged": "The study diverged and is paused: the gains are too large. "
    "Correct a wrong value if there is one, or start a study with a smaller gain a, narrower bounds or "
    "a largest move.",
}
_UNITS = ((86_400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds"))


def of_failures(study: Study) -> Iterator[str]:
    count, workers = study.state.failures_in_a_row, study.state.attendance.workers
    failing = attention.failing_workers(study)
    mend = "Read those trials' notes for the cause, and check the rig."
    if count >= attention.RUN:
        pause = " At twenty in a row the study pauses." if study.status == "running" else ""
        source = f", from {_named(failing)}" if any(failing) else ""
        yield f"The last {count} measurements have all failed{source}. {mend}{pause}"
    elif failing and len(workers) > 1 and study.status == "running":
        count = min(failing.values())
        yield f"The last {count} measurements of {_named(failing)} have all failed. {mend}"


def of_silence(study: Study) -> Iterator[str]:
    """Its words do not change as time passes, so that a page need not be sent again."""
    attendance, now = study.state.attendance, study.now
    if study.status != "running" or attendance.pace is None:
        return
    found = attention.watch(study)
    late = {name: attendance.workers[name] for name in attention.passed(found.workers, now)}
    if found.silent <= now:
        names = attention.blamed(study, found)
        source = f" from {_named(names)}" if any(names) else ""
        yield (
            f"The rig has been silent since {_moment(attendance.pace.since)}, though a measurement usually comes"
            f"{source} {_every(attendance.pace)}. Check the rig and its program. "
            "If it is meant to rest, pause the study."
        )
    elif late:
        latest = max(late.values(), key=lambda pace: pace.since)
        verb, each = ("has", "it") if len(late) == 1 else ("have", "the last of them")
        yield (
            f"{_named(late, capital=True)} {verb} been silent since {_moment(latest.since)}, though {each} usually "
            f"tells {_every(latest)}. Check that rig and its program. "
            "If it has left for good, pause and resume the study."
        )


def _named(workers: Iterable[str], *, capital: bool = False) -> str:
    names = [shown(name) if name else "without a name" for name in sorted(workers, key=lambda name: (not name, name))]
    return f"{'T' if capital else 't'}he worker{'s' * (len(names) > 1)} {listed(names)}"


def _moment(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"


def _every(pace: Pace) -> str:
    spans = (f"about every {pace.usual / size:.0f} {unit}" for size, unit in _UNITS if pace.usual >= 1.5 * size)
    return next(spans, "every second or so" if pace.usual > 0.5 else "several times a second")
