"""`guided` on a noisy simulator, which gives both sides of a pair the same random numbers."""

import numpy as np

from benchmarks.efficiency import rigs, robustness


def test_it_finds_a_dozen_task_lengths_in_heavy_noise():
    """The default method leaves a tenth of the gap. Any one run may leave half, so several are averaged."""
    rig = rigs.project()
    gaps = [rig.gap(robustness.solve("guided", rig, seed).recommendation.x) for seed in range(4)]
    assert np.exp(np.log(gaps).mean()) < 0.18
