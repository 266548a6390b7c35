"""What the model knows of each parameter: where its optimum lies, and how much it matters."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from halfstep.methods.base import Domain, Insight, Matrix, Vector
from halfstep.methods.bits import Bits
from halfstep.methods.guided.likelihood import Data
from halfstep.methods.guided.model import Model
from halfstep.methods.guided.question import Question
from halfstep.methods.guided.region import Region
from halfstep.methods.guided.state import State

SAMPLES = 400
FELT = 3.0  # standard errors


def insight(domain: Domain, state: State, bits: Bits) -> Insight:
    model, x = Model(Data(state.memory, state.best.value), state.hyper), state.best.x
    region = Region(domain, replace(state, boldness=0.0))  # the optimum may lie beyond a region that has shrunk
    far = 2.5 * region.widest
    optima = _optima(Question(model, region, x, bits), region, far, bits)
    low, high = np.quantile(optima, [0.05, 0.95], axis=0)
    # The model is local. Once an interval reaches far out, nothing says that it ends there.
    felt = _felt(model, x)
    low = np.where(felt & (x - low < far / 3), np.minimum(low, x), -np.inf)
    high = np.where(felt & (high - x < far / 3), np.maximum(high, x), np.inf)
    return Insight(np.maximum(low, domain.low), np.minimum(high, domain.high), _sensitivity(model, region, x))


def _optima(question: Question, region: Region, far: float, bits: Bits) -> Matrix:
    """Draws of the optimum's place: along each axis, the vertex of a parabola through three drawn values."""
    model, x, n = question.model, question.x, question.x.size
    way = np.maximum(2 * question.spread, 0.01 * region.c)
    belief = model.at(np.vstack([x, x + way[:, None] * question.axes, x - way[:, None] * question.axes]))
    variances, patterns = np.linalg.eigh(model.covariance(belief, belief))
    # Calibrated on seeded runs: the prior is cautious, while hyperparameters from few points are too sure.
    doubt = np.sqrt((0.65 + 15 / model.data.size) * np.abs(variances))
    values = belief.mean + bits.normal(SAMPLES * (2 * n + 1)).reshape(SAMPLES, -1) * doubt @ patterns.T
    middle, ahead, behind = np.split(values, [1, n + 1], axis=1)
    slope = (ahead - behind) / (2 * way)
    curvature = (ahead + behind - 2 * middle) / way**2 + question.axes**2 @ question.spring
    return np.asarray(x - slope / np.maximum(curvature, np.abs(slope) / far + 1e-300) @ question.axes)


def _felt(model: Model, x: Vector) -> NDArray[np.bool_]:
    """Whether a parameter's effect on the measured points stands out of their noise. If not, only the prior speaks."""
    (gradient, hessian), away, fit = model.derivatives(x), model.data.points - x, model.fit
    effects, weights = (gradient + hessian.diagonal() / 2 * away) * away, 1 / (fit.variance * fit.own)
    return np.asarray(weights @ (effects - weights @ effects / weights.sum()) ** 2 > FELT**2)


def _sensitivity(model: Model, region: Region, x: Vector) -> Vector:
    """How much f changes when one parameter moves by its `scale`, averaged over the ways that the bounds allow."""
    moves = np.diag(np.maximum(region.grain, 1.0))
    points = np.clip(np.vstack([x, x + moves, x - moves]), region.low, region.high)
    values = model.unwarped(model.at(points).mean)
    changes, ways = np.abs(values[1:] - values[0]), np.abs(points[1:] - x).max(axis=1)
    return np.asarray(changes.reshape(2, -1).sum(axis=0) / ways.reshape(2, -1).sum(axis=0))
