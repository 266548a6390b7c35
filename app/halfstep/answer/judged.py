"""Settings as the model judges them on every objective, and which of them make a front worth showing."""

from typing import NamedTuple

import numpy as np

from halfstep.answer.tuning import TUNING
from halfstep.arrays import Mask, Matrix
from halfstep.objective.front import undominated


class Judged(NamedTuple):
    """A row for each, and a column for each objective. Where nothing is known of one, every setting is alike in it."""

    points: Matrix
    is_measured: Mask
    shortfalls: Matrix  # of the values that are shown
    doubts: Matrix  # their standard deviations
    cautious: Matrix  # shortfalls in which doubt counts against a setting

    def rows(self, chosen: Mask | list[int]) -> "Judged":
        return Judged._make(column[chosen] for column in self)

    def joined(self, other: "Judged") -> "Judged":
        return Judged._make(map(np.concatenate, zip(self, other, strict=True)))

    def contenders(self) -> "Judged":
        """Those that no other beats by the cautious figures, and the measured ones that no measured one beats."""
        kept, measured = undominated(self.cautious), np.flatnonzero(self.is_measured)
        kept[measured[undominated(self.shortfalls[measured])]] = True
        return self.rows(kept)

    def behind(self, given: "Judged") -> "Judged":
        """With this one setting first, and without those that beat it by no more than the model's doubt."""
        ahead, unclear = given.shortfalls - self.shortfalls, TUNING.gain * np.hypot(self.doubts, given.doubts)
        return given.joined(self.rows(np.asarray((ahead < 0).any(axis=1) | (ahead > unclear).any(axis=1))))

    def without_ties(self, traded: Mask, spared: Mask) -> "Judged":
        """Without those that another beats outright but for a tie, which the model's doubt has broken their way.

        A cost that two recipes share comes out a hair apart, and the worse recipe would seem the cheaper one.
        """
        spans = np.ptp(self.shortfalls, axis=0)
        ahead = self.shortfalls[None] - self.shortfalls[:, None]  # by how much the row's setting leads the column's
        tie = np.minimum(np.hypot(self.doubts[None], self.doubts[:, None]), TUNING.front_tie * spans) * traded
        shares = ahead / np.where(spans > 0, spans, 1.0)
        is_outweighed = -shares.min(axis=2) > TUNING.front_outweighs * shares.clip(0).sum(axis=2)
        return self.rows(spared | ~((ahead <= tie).all(axis=2) & is_outweighed).any(axis=1))

    def thinned(self, first: int, most: int) -> "Judged":
        """From the first on, each next setting is the one that leads those before it by most, in any objective.

        There is a second only if it leads by more than the model's doubt, so objectives that agree leave one setting.
        """
        kept, leads, spans = [first], np.full(len(self.points), np.inf), np.ptp(self.shortfalls, axis=0)

        def lead_over(row: int, deviations: float) -> Matrix:
            ahead = self.shortfalls[row] - self.shortfalls - deviations * np.hypot(self.doubts, self.doubts[row])
            return np.asarray(
                (ahead / np.where(spans > 0, spans, 1.0)).max(axis=1) - TUNING.front_step * ~self.is_measured
            )

        chances = np.log2(max(spans.size, 2)) ** 0.5  # each further objective is another chance to lead by luck
        has_trade_off = lead_over(first, chances * TUNING.clear_trade_off).max() > 0
        while has_trade_off and len(kept) < most:
            leads = np.minimum(leads, lead_over(kept[-1], TUNING.front_lead))
            if leads.max() <= 0:
                break
            kept.append(int(leads.argmax()))
        return self.rows(kept)
