"""Single points anywhere in the space: evenly at first, and then where most is to be gained or least is known."""

from functools import partial
from typing import NamedTuple

import numpy as np

from halfstep.arrays import TINY, Mask, Matrix, Vector
from halfstep.bits import Bits
from halfstep.methods.guided.proposers import renaming, volume
from halfstep.methods.guided.proposers.far import expected_improvement
from halfstep.methods.guided.repeating import Tried
from halfstep.methods.guided.tuning import TUNING
from halfstep.space.domain import Domain
from halfstep.surrogate.wide.candidates import Candidates, Score
from halfstep.surrogate.wide.kernel import Metric
from halfstep.surrogate.wide.surrogate import WideSurrogate


class Found(NamedTuple):
    points: Matrix
    promise: float | None = None  # the expected improvement of the first, in standard deviations of the readings


def propose(surrogate: WideSurrogate, candidates: Candidates, tried: Tried, left: float, bits: Bits) -> Found:
    """The next point, or several once so many are out that one more tells the model little. With none, it must wait."""
    here, ranked = candidates.domain.snap(candidates.x)[None], surrogate.ranked
    ranked = ranked[candidates.are_allowed(ranked)]
    if surrogate.limits.safe:
        ranked = ranked[_are_safe(surrogate, ranked)]
    if len(first := tried.to_check(ranked, left) if len(surrogate.readings) + len(tried.out) else here):
        return Found(first)
    has_front = bool(surrogate.objective.names)
    leaders = TUNING.front_leaders if has_front else TUNING.leaders
    starts, is_safe = np.vstack([ranked[:leaders], here]), surrogate.limits.safe

    def best(score: Score, starts: Matrix | None) -> tuple[Matrix, Vector]:
        points, scores = candidates.best(lambda points: _open_to(surrogate, tried, points, score), starts, bits)
        return points[scores > -np.inf], scores

    if not surrogate.has_model or (_is_opening(surrogate, tried) and not is_safe):
        points, promise = best(_evenness(surrogate, tried.taken), starts if is_safe else None)[0], None
    elif not surrogate.objective.is_plain:
        spent, points, promise = len(tried.taken) / (len(tried.taken) + left), starts[:0], None
        score = volume.improvement(surrogate, candidates, tried, spent, bits)
        if has_front and renaming.is_due(candidates, len(tried.taken), spent):
            allowed = partial(_open_to, surrogate, tried, score=score)
            points = renaming.propose(candidates, starts[: TUNING.leaders], tried.taken, allowed, bits)
        points = points if len(points) else best(score, starts)[0]
    else:
        points, scores = best(_improvement(surrogate, tried, bits), starts)
        promise = float(scores.max(initial=0.0))
        if promise < TUNING.roam_below and not is_safe and _may_roam(candidates.domain, len(tried.taken), left):
            points = np.vstack([best(_emptiness(surrogate, tried.taken), None)[0], points[:1]])
    if not len(points):
        beside = tried.out[candidates.are_allowed(tried.out) & candidates.domain.held.any()]
        return Found(tried.again(next(points for points in (ranked, beside, here) if len(points))))
    count = 1 + len(tried.out) // TUNING.out_per_point
    # The highest are all beside each other, so the others come from further down.
    picks = points[:: 1 if candidates.listed is not None else max(len(points) // (4 * count), 1)][:count]
    return Found(picks[np.sort(np.unique(picks, axis=0, return_index=True)[1])], promise)


def _is_opening(surrogate: WideSurrogate, tried: Tried) -> bool:
    """A first plate ends it, however small: an even spread would send the whole next one to the end of a range."""
    if surrogate.domain.is_per_batch.any() and len(surrogate.readings) >= TUNING.plate_opening:
        return False
    opening = TUNING.front_opening if surrogate.objective.names else TUNING.opening
    return len(surrogate.readings) + len(tried.out) < opening


def _may_roam(domain: Domain, taken: int, left: float) -> bool:
    """Never with the point that a whole batch will follow. In a slice, its user also wants to see the best."""
    if domain.discrete.all() or (domain.is_per_batch & ~domain.held).any() or (domain.held.any() and taken % 2):
        return False
    return taken < TUNING.roam_until * (taken + left)


def _open_to(surrogate: WideSurrogate, tried: Tried, points: Matrix, score: Score) -> Vector:
    """The score, and −∞ for a point that may not go out."""
    allowed = tried.are_open(points)
    if surrogate.limits.safe:
        allowed &= _are_safe(surrogate, points)
    scores = np.full(len(points), -np.inf)
    scores[allowed] = score(points[allowed])
    return scores


def _are_safe(surrogate: WideSurrogate, points: Matrix) -> Mask:
    """Until the side readings have a model, nearness has to do."""
    sides = [side for side in surrogate.sides if side.ensemble and len(side.told) >= TUNING.fewest_safe]
    rows = surrogate.domain.features(points)
    near = surrogate.are_near(points, 1.0 if len(sides) == len(surrogate.sides) else TUNING.first_reach)
    return np.asarray(np.all([near, *(side.margins(rows) >= TUNING.safe_margin for side in sides)], axis=0))


def _evenness(surrogate: WideSurrogate, taken: Matrix) -> Score:
    """The maximum projection criterion (Joseph et al., 2020): far from all that are taken, in every parameter.

    So the choices are tried about equally often.
    """
    domain = surrogate.domain
    columns, others = domain.columns, domain.features(taken[-TUNING.most_spread :])
    plain = np.flatnonzero(~columns.described)

    def score(points: Matrix) -> Vector:
        rows, logs = domain.features(points), np.zeros((len(points), len(others)))
        for at in plain:
            apart = rows[:, at, None] - others[:, at]
            logs -= np.log((apart != 0 if columns.nominal[at] else np.abs(apart)) + TUNING.crowding)
        return np.asarray(-np.logaddexp.reduce(logs, axis=1, initial=-np.inf))

    return score


def _emptiness(surrogate: WideSurrogate, taken: Matrix) -> Score:
    """One smooth hill makes the model sure that all is smooth. A narrower one is then found only in the widest gap."""
    domain, columns = surrogate.domain, surrogate.domain.columns
    metric = Metric(domain.features(taken[-TUNING.most_spread :]), columns)
    weights = np.where(columns.described, 0.0, 1.0)[None]

    def score(points: Matrix) -> Vector:
        rows = domain.features(points)
        to_end = (0.5 - np.abs(rows[:, columns.numbers])).min(axis=1, initial=np.inf) + TUNING.end_slack
        gaps = np.minimum(metric.squares(rows, weights)[0].min(axis=1), (2 * to_end) ** 2)
        return np.asarray(gaps * surrogate.chance(rows))

    return score


def _improvement(surrogate: WideSurrogate, tried: Tried, bits: Bits) -> Score:
    """Expected, on the best of the settings that are measured or out, and weighed by the chance that it counts."""
    domain, ensemble, out = surrogate.domain, surrogate.value, tried.out[-TUNING.most_fantasized :]
    assert ensemble is not None
    if len(out):
        ensemble = ensemble.fantasized(domain.features(out), bits)
    rivals = domain.features(np.vstack([tried.to_beat()[: TUNING.rivals], domain.onto(out)]))
    rivals = rivals[~(surrogate.margins(rivals) < 0).any(axis=0)]
    to_beat = ensemble.at(rivals)[0].min(axis=1, keepdims=True) if len(rivals) else None

    def score(points: Matrix) -> Vector:
        rows = domain.features(points)
        if to_beat is None:  # first find a setting that keeps the limits
            return surrogate.chance(rows)
        means, variances = ensemble.at(rows)
        # One noisy reading moves the model by less than all that it does not know (Huang et al., 2006).
        learnt = variances / np.sqrt(variances + ensemble.kernels.noise)
        gains = expected_improvement(to_beat - means, TUNING.boldness * learnt[..., None]).mean(axis=(0, 2))
        return np.asarray(gains * surrogate.chance(rows) + TINY)

    return score
