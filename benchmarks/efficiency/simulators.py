"""Four stochastic simulations. Each draws all its random numbers from the seed that it is given."""

from functools import cache

import numpy as np
from scipy import stats

PRICES = np.array([0.4, 1.0, 2.0, 0.7, 0.25])  # of a unit of service rate, at each station
DEMANDS = np.linspace(3, 25, 12)  # a day's mean, for each product
HASTE = np.repeat([0.5, 1.0, 2.0, 1.5], 3)  # a task's cost, times its mean length
SHORTAGE = 4.0  # the cost of a unit that is missing, where one left over costs 1


def line(rates, seed, runs=1):
    """Five stations in a row serve 300 jobs. The cost is a job's mean time in the line, plus the price of the rates."""
    generator = np.random.default_rng(seed)
    arrived = left = generator.exponential(size=(runs, 300)).cumsum(axis=1)
    for rate in rates:
        service = generator.exponential(size=left.shape) / rate
        busy = service.cumsum(axis=1)
        left = busy + np.maximum.accumulate(left - busy + service, axis=1)  # Lindley's recursion, unrolled
    return float(np.mean(left - arrived) + PRICES @ rates)


def reorder(policy, seed, runs=1):
    """An (s, S) policy over 100 days, with backorders and a lead time of two days. The policy is s and S − s."""
    point, lot = policy
    stock, due, cost = np.full(runs, point + lot, float), [np.zeros(runs)] * 2, np.zeros(runs)
    for demand in np.random.default_rng(seed).exponential(20, (100, runs)).round():
        stock += due.pop(0) - demand
        position = stock + due[0]
        due.append(np.where(position < point, point + lot - position, 0))
        cost += 90 * (due[-1] > 0) + np.maximum(stock, -8 * stock)
    return float(cost.mean() / 100)


def project(hours, seed, runs=1):
    """Four phases of three tasks each. A phase ends with its slowest task, and a task costs more the quicker it is."""
    lengths = np.random.default_rng(seed).gamma(2, 1 / 2, (runs, 4, 3)) * hours.reshape(4, 3)
    return float(lengths.max(axis=2).sum(axis=1).mean() + np.sum(HASTE / hours))


def project_best():
    """Each phase's tasks cost the same, so they are equally long. The slowest of three takes 1.606 times their mean."""
    return np.sqrt(3 * HASTE / 1.606)


def warehouse(levels, seed):
    """Twelve products are filled up to whole-number levels each day, for ten days."""
    spare = np.floor(levels) - np.random.default_rng(seed).poisson(DEMANDS, (10, DEMANDS.size))
    return float(np.maximum(spare, -SHORTAGE * spare).sum(axis=1).mean())


def warehouse_mean(levels):
    spare = np.floor(levels) - np.arange(100)[:, None]
    return float(np.sum(_chances() * np.maximum(spare, -SHORTAGE * spare)))


def warehouse_best():
    """The newsvendor's quantile."""
    return stats.poisson.ppf(SHORTAGE / (1 + SHORTAGE), DEMANDS)


@cache
def _chances():
    return stats.poisson.pmf(np.arange(100)[:, None], DEMANDS)
