"""What a study says of its choices is true, on noisy problems too."""

import numpy as np

from benchmarks import chances


def test_intervals_hold_and_a_sure_choice_is_mostly_the_best():
    results = [one for number in range(18, 108, 7) for one in chances.judged(number)]
    stated, right = np.array([one for _, each in results for one in each]).T
    assert np.mean([held for held, _ in results]) >= 0.88
    assert np.count_nonzero(stated >= chances.SURE) >= 10
    assert right[stated >= chances.SURE].mean() >= 0.75
