"""Comparisons, against Fishtest's SPSA: python -m benchmarks.duels

A game's result is the share of the start's shortfall that is left at the recommendation. Fishtest runs with its advised
gains (c_end a twentieth of the range, r_end 0.002), and with the best of 60 pairs of gains, chosen afterwards.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import halfstep

BOUND = 5.0
_GRID = np.meshgrid([0.5, 0.25, 1, 1.7, 2.7, 4], 0.002 * 2.5 ** np.array([0, -4, -3, -2, -1, 1, 2, 3, 4, 5]))
C_END, R_END = (grid.reshape(-1, 1) for grid in _GRID)  # the advised pair is the first


def bowl(z):
    return (z**2).sum(axis=-1)


def kinked(z):
    return np.abs(z).sum(axis=-1)


def lopsided(z):
    return (np.where(z > 0, 3, 0.5) * z**2).sum(axis=-1)


def plateaus(z):
    return (1 - np.exp(-(z**2) / 3)).sum(axis=-1)


def well(z):
    return 1 - np.exp(-(z**2).mean(axis=-1) / 2)


def expected(games, elo):
    """Wins less losses, by the logistic curve of the Elo rating."""
    return games * np.tanh(elo * np.log(10) / 800) if games else elo / 100


@dataclass(frozen=True)
class Game:
    name: str
    n: int
    elo: float  # that the start falls short by
    matches: int
    shape: Callable = bowl
    games: int = 8  # in a match; with none, the difference itself is measured
    noise: float = 0.0  # of such a measurement, in Elo
    distance: float = 1.5  # the farthest that a parameter starts from its optimum
    condition: float = 10.0
    turned: bool = False  # the parameters interact
    idle: int = 0  # parameters without any effect
    wild: float = 0.0  # the share of results that are mistyped
    workers: int = 1

    def built(self, seed):
        """The Elo lost at the points x, and a function that plays points against others."""
        rng = np.random.default_rng([seed, self.n])
        best = self.distance * rng.uniform(0.3, 1, self.n) * rng.choice([-1, 1], self.n)
        axes = np.linalg.qr(rng.normal(size=(self.n, self.n)))[0] if self.turned else np.eye(self.n)
        weights = np.geomspace(1, self.condition, self.n)
        axes = axes * np.sqrt(weights / weights.mean()) * (np.arange(self.n) >= self.idle)

        def loss(x):
            return self.elo * self.shape((x - best) @ axes) / self.shape(-best @ axes)

        def play(first, other):
            mean = expected(self.games, loss(other) - loss(first))
            if not self.games:
                return mean + rng.normal(0, self.noise / 100, mean.shape)
            edge = mean / self.games
            decided = np.maximum(0.5, np.abs(edge))
            counts = rng.multinomial(self.games, np.stack([decided + edge, decided - edge, 2 - 2 * decided], -1) / 2)
            return (counts[..., 0] - counts[..., 1]) * (100 if rng.random() < self.wild else 1)

        return loss, play


GAMES = [
    Game("engine", 10, 60, 1000),
    Game("engine, 64 workers", 10, 60, 1000, workers=64),
    Game("100 parameters", 100, 150, 2000),
    Game("25 of 30 idle", 30, 50, 1000, idle=25),
    Game("interacting", 8, 100, 1000, turned=True, condition=30),
    Game("nearly tuned", 12, 4, 1000, distance=0.25),
    Game("far from tuned", 6, 400, 400, distance=4.5),
    Game("kinked", 6, 100, 1000, shape=kinked),
    Game("lopsided", 6, 100, 1000, shape=lopsided),
    Game("plateaus", 6, 100, 1000, shape=plateaus),
    Game("one narrow well", 6, 150, 1000, shape=well),
    Game("sharp", 4, 100, 400, distance=0.2),
    Game("mistyped results", 6, 100, 600, wild=0.02),
    Game("tasting", 3, 500, 60, games=1, condition=2),
    Game("measured, noisy", 5, 100, 200, games=0, noise=30),
    Game("measured, precise", 5, 100, 200, games=0, noise=0.3, turned=True, shape=lopsided),
]
EQUAL = [Game("equal sides", 3, 0, 40, games=1), Game("equal sides", 8, 0, 200, workers=8)]


def tuned(game, seed):
    """The Elo lost at the recommendation, whether its interval holds, and whether that claims a gain."""
    loss, play = game.built(seed)
    parameters = {f"x{i}": (-BOUND, BOUND) for i in range(game.n)}
    optimizer = halfstep.Optimizer(
        parameters=parameters, direction="maximize", compare=True, budget=game.matches, seed=seed
    )
    order, running = np.random.default_rng(seed), []
    for _ in range(game.matches):
        while len(running) < game.workers and (trial := optimizer.ask()) is not None:
            running.append(trial)
        trial = running.pop(order.integers(len(running)))
        optimizer.tell(trial, float(play(np.array(trial.x), np.array(trial.versus.x))))
    best = optimizer.recommendation
    left = loss(np.array(best.x))
    return left, best.value_low <= expected(game.games, game.elo - left) <= best.value_high, best.value_low > 0


def fishtest(game, seed):
    """The Elo lost for every pair of gains at once. The matches that the workers hold are applied late."""
    loss, play = game.built(seed)
    rng, x, N = np.random.default_rng(seed), np.zeros((C_END.size, game.n)), game.matches
    steps = [0] * (game.workers - 1)
    for k in range(1, N + 1):
        c, a = C_END * (N / k) ** 0.101, R_END * C_END**2 * (1.1 * N / (N / 10 + k)) ** 0.602
        signs = rng.choice([-1, 1], game.n)
        steps.append(a / c * signs * play(*np.clip([x + c * signs, x - c * signs], -BOUND, BOUND))[:, None])
        x = np.clip(x + steps.pop(0), -BOUND, BOUND)
    return loss(np.clip(x + sum(steps), -BOUND, BOUND))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--equal", type=int, default=200, help="studies of each game whose sides are equal")
    parser.add_argument("--only", default="", help="the games whose name contains this")
    arguments = parser.parse_args()
    print("| game | parameters | matches | left | Fishtest, advised | Fishtest, best gains |\n" + "| --- " * 6 + "|")
    rows, stated, seeds = [], [], range(arguments.seeds)
    for game in (game for game in GAMES if arguments.only in game.name):
        runs = np.array([tuned(game, seed) for seed in seeds])
        peers = np.median([fishtest(game, seed) for seed in seeds], axis=0)
        rows.append(np.array([np.median(runs[:, 0]), peers[0], peers.min()]) / game.elo)
        stated += list(runs[:, 1:])
        print(f"| {game.name} | {game.n} | {game.matches} |", *(f"{left:.2g} |" for left in rows[-1]), flush=True)
    print("| geometric mean | | |", *(f"{left:.2g} |" for left in np.exp(np.log(rows).mean(axis=0))))
    held, claims = np.sum(stated, axis=0)
    print(
        f"\nOf {len(stated)} studies, the interval held the true gain in {held:.0f}, and lay above 0 in {claims:.0f}."
    )
    for game in EQUAL:
        claims = sum(tuned(game, seed)[2] for seed in range(arguments.equal))
        print(f"With equal sides and {game.matches} matches, {claims} of {arguments.equal} studies claimed a gain.")


if __name__ == "__main__":
    main()
