"""The pair, the half-step and the free step, with a and c set from what has been measured."""

import math
from dataclasses import dataclass, replace

import numpy as np

from halfstep.methods.base import PAIR, Estimate, Evidence, Method, Plan, Role, Step, Turn, Vector
from halfstep.methods.spsa1a import free_direction


@dataclass(frozen=True, slots=True)
class Tuned:
    x: Vector
    average: Vector
    weight: float = 0.0
    k: int = 0
    c: float = 0.7
    noise: float = 0.0
    curvature: float = 0.0
    curvatures: int = 0
    slope: float = 0.0
    level: float | None = None


class TunedSpsa(Method[Tuned]):
    state_type = Tuned
    free_share = 0.0

    def start(self) -> Tuned:
        return Tuned(np.zeros(self.n), np.zeros(self.n))

    def plan(self, state: Tuned, turn: Turn) -> Plan:
        k, room = turn.iteration, turn.room or 99
        centers = min(6, (turn.budget or 99) // 10) if k == 0 else int(k < 4 or k % 8 == 0)
        centers = room if room < 2 else min(centers + (room - centers == 3), room - 2)
        roles: tuple[Role, ...] = (*(PAIR if room > 1 else ()), *("center",) * centers)  # type: ignore[assignment]
        room_left = np.minimum(state.x - self.domain.low, self.domain.high - state.x)
        offset = np.clip(room_left, 0.05 * state.c, state.c) * self.bits(k, "perturbation").signs(self.n)
        rows = [*(self.domain.pair(state.x, offset) if room > 1 else ()), *[self.domain.snap(state.x)] * centers]
        return Plan(turn, state.x, roles, np.array(rows), state.c)

    def update(self, state: Tuned, evidence: Evidence) -> Step[Tuned]:
        plan, y, n = evidence.plan, evidence.values.tolist(), self.n
        if plan.roles[0] == "center":
            return Step(replace(state, level=y[0] if state.level is None else state.level), state.x, 0.0)
        c, centers, k = plan.c, y[2:], state.k
        noise = float(np.std(centers, ddof=1)) if len(centers) > 1 else state.noise
        h, count = state.curvature, state.curvatures + bool(centers)
        if centers:
            h += max(1 / count, 0.1) * ((y[0] + y[1] - 2 * float(np.mean(centers))) / c**2 - h)
        g = (y[0] - y[1]) / (2 * c)
        g = min(max(g, -3 * state.slope), 3 * state.slope) if state.slope else g
        r = math.sqrt(0.8 * state.slope**2 + 0.2 * g**2) if state.slope else abs(g)
        bend = max(h, 0) + 2.5 * noise / c**2 / math.sqrt(min(max(count, 1), 20))
        stiffness = max(bend / 0.8, 2 * r * n**0.25 / c, 2.5 * noise * (k + 10) ** 0.4 / c)
        a = 1 / stiffness / max(1, plan.turn.open / n) if stiffness > 1e-290 else 0.0
        direction = (plan.points[0] - plan.points[1]) / (2 * c)
        x_half = state.x - a * g * direction
        free = free_direction(g * direction, self.bits(plan.turn.iteration, "free step")) * np.abs(direction)
        x = self.domain.move(state.x, x_half - a * self.free_share * r * free)
        goal = min(max(math.sqrt(8 * noise * math.sqrt(n) / bend), r / bend / 2, 1e-6), 1.2) if bend else 1.2
        weight = (k + 1) / max(r, 1e-100) ** 2
        total = state.weight + weight
        average = state.average + weight / total * (x - state.average)
        level = float(np.mean(centers)) if centers else state.level
        after = Tuned(x, average, total, k + 1, state.c * (goal / state.c) ** 0.05, noise, h, count, r, level)
        return Step(after, self.domain.move(state.x, x_half), a)

    def estimate(self, state: Tuned) -> Estimate:
        return Estimate(state.average, state.level, state.noise, state.noise)


class TunedSpsa1a(TunedSpsa):
    free_share = 0.15
