"""Why a study needs a person. All of it follows from the state and the time, so the store can note when it begins."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from halfstep.study.state.attendance import Holding
from halfstep.study.study import Study

RUN = 6  # failures; a pair that lies beyond a cliff fails four times
_RUN_FROM_THE_START = 3
_SKEW = 10.0  # seconds by which another replica's clock may be behind
_MOST_NAMED, _LONGEST_NAME = 2, 40
_UNITS = ((2 * 86_400, 86_400, "days"), (2 * 3600, 3600, "h"), (60, 60, "min"))  # from how many seconds on, and each's


class Watch(NamedTuple):
    """The moments from which a running study is missing something, unless it is written to before."""

    silent: float  # all of its workers together have been quiet for far longer than usual
    workers: dict[str, float]  # this one has
    overdue: dict[str, float]  # this one should have told the trials that it took
    holdings: dict[str, Holding]

    @property
    def first(self) -> float:
        return min((self.silent, *self.workers.values(), *self.overdue.values()))


def watch(study: Study) -> Watch:
    attendance, holdings = study.state.attendance, _holdings(study)
    dues = {name: pace.due for name, pace in attendance.workers.items()}
    overdue = {name: one.until for name, one in attendance.lost.items()}
    silent = attendance.pace.due if attendance.pace else math.inf
    for name, held in holdings.items():
        pace, due = attendance.workers.get(name), dues.get(name, math.inf)
        if _is_worksheet(study, held, has_pace=due < math.inf):
            # Its holder is not late before its time is over, and nor is whoever stopped before it went out.
            silent, overdue[name] = max(silent, held.until), held.until
            for other, one in attendance.workers.items():
                if other == name or (other not in holdings and one.since <= held.since):
                    dues[other] = max(dues[other], held.until)
        else:
            overdue[name] = min(held.until, held.since + pace.patience) if pace else held.until
            silent = max(silent, min(due, held.until)) if due < math.inf else silent
    return Watch(silent, dues, overdue, attendance.lost | holdings)


def _holdings(study: Study) -> dict[str, Holding]:
    leases, taken = study.state.leases, defaultdict(list)
    for trial, lease in leases.items():
        taken[lease.worker].append(trial)
    latest = {name: leases[trials[-1]] for name, trials in taken.items()}
    return {name: Holding(taken[name], one.seconds, one.expires_at) for name, one in latest.items()}


def _is_worksheet(study: Study, held: Holding, *, has_pace: bool) -> bool:
    """Or whatever else was given more time than usual."""
    specification = study.definition.specification
    is_like_one = len(held.trials) > 1 and held.seconds >= specification.worksheet_lease and not has_pace
    return is_like_one or held.seconds > specification.lease_seconds


def passed(moments: dict[str, float], now: float) -> list[str]:
    return [name for name, moment in moments.items() if moment <= now]


def missing_workers(study: Study) -> set[str]:
    """Those who cannot be taken to be measuring, whatever they hold."""
    return _missing(study, watch(study)) if study.status == "running" else set()


def _missing(study: Study, found: Watch) -> set[str]:
    return {*passed(found.workers, study.now), *passed(found.overdue, study.now), *blamed(study, found)}


def blamed(study: Study, found: Watch) -> list[str]:
    """For the silence of the whole study, if it is silent."""
    if found.silent > study.now:
        return []
    return passed(found.workers, study.now) or [*found.holdings] or [*study.state.attendance.workers][-1:]


def failing_workers(study: Study) -> dict[str, int]:
    """With how many have failed in a row."""
    return {name: pace.failures for name, pace in study.state.attendance.workers.items() if pace.failures >= RUN}


def of_study(study: Study) -> str:
    """A phrase in lower case, or nothing."""
    return _of_failures(study) or (_of_workers(study) or _of_absence(study) if study.status == "running" else "")


def period(study: Study, ends_at: float | None) -> tuple[float | None, float | None]:
    """From when until when `of_study` says something, unless the study is written to. None is never."""
    failed_at = (study.state.attendance.told_at or study.now) - _SKEW
    if _of_failures(study):
        return failed_at, None
    if study.status != "running":
        return None, None
    first = failed_at if _of_workers(study) else watch(study).first
    return first if first < math.inf else None, ends_at


def _of_failures(study: Study) -> str:
    """They matter even if they have spent the last of the budget or the time."""
    count, reason = study.state.failures_in_a_row, study.reason
    if reason in ("diverged", "failures"):
        return f"paused itself: {'diverged' if reason == 'diverged' else 'too many failures'}"
    are_all = count >= study.state.spent
    if reason == "user" or count < (_RUN_FROM_THE_START if are_all else RUN):
        return ""
    return _with_names(f"{'all' if are_all else 'last'} {count} failed", failing_workers(study))


def _of_workers(study: Study) -> str:
    failing = failing_workers(study) if len(study.state.attendance.workers) > 1 else {}
    return f"last {min(failing.values())} from {_named(failing) or 'one worker'} failed" if failing else ""


def _of_absence(study: Study) -> str:
    found, attendance, now = watch(study), study.state.attendance, study.now
    names = _missing(study, found)
    if not names and found.silent > now:
        return ""
    held = {name: found.holdings[name] for name in names if name in found.holdings}
    heard = [attendance.workers[name].since for name in names if name in attendance.workers]
    since = max(heard or [one.since for one in held.values()], default=-math.inf)
    whole = attendance.pace.since if attendance.pace else since
    left = _left_open(held) if held else ""
    if whole > since and found.silent > now:  # the others go on
        return left or f"no reading from {_named(names) or 'one worker'} for {_span(now - since)}"
    if not (span := _span(now - whole)):
        return left
    return f"no reading for {span}, {left}" if left else _with_names(f"no reading for {span}", names)


def _left_open(held: dict[str, Holding]) -> str:
    trials = [trial for one in held.values() for trial in one.trials]
    what = f"trial {trials[0]}" if len(trials) == 1 else f"{len(trials):,} trials"
    return f"{what} left open by {who}" if (who := _named(held)) else f"{what} left open"


def _with_names(words: str, workers: Collection[str]) -> str:
    return f"{words}, {who}" if (who := _named(workers)) else words


def _named(workers: Iterable[str]) -> str:
    names = sorted(" ".join(name.split()) for name in workers if name.strip())
    names = [name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in names]
    return " and ".join(names) if len(names) <= _MOST_NAMED else f"{names[0]} and {len(names) - 1} others"


def _span(seconds: float) -> str:
    return next((f"{round(seconds / size)} {unit}" for least, size, unit in _UNITS if seconds >= least), "")
