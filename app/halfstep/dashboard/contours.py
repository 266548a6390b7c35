"""The outline of where a grid of numbers is above a level, by marching squares."""

import numpy as np

from halfstep.arrays import Mask, Matrix

Node = tuple[int, int]
Crossing = tuple[Node, Node]  # an edge of the grid, from its end above the level to the one below

_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))


def region(grid: Matrix, level: float) -> str:
    """Closed loops in a box of 1000 by 1000. The grid's rows run across, its columns run up, and NaN is below."""
    heights = np.pad(np.nan_to_num(grid - level, nan=-1.0), 1, constant_values=-np.inf)  # so that every loop closes
    following, loops = _links(heights > 0), []
    while following:
        crossing, loop = next(iter(following)), []
        while crossing in following:
            loop.append(_place(heights, crossing, 1))
            crossing = following.pop(crossing)
        loops.append(f"M{'L'.join(loop)}Z")
    return "".join(loops)


def level_line(grid: Matrix, level: float) -> str:
    """The outline without the stretches along the box's edge."""
    heights = np.nan_to_num(grid - level, nan=-1.0)
    return "".join(f"M{_place(heights, one)}L{_place(heights, other)}" for one, other in _links(heights > 0).items())


def _place(heights: Matrix, crossing: Crossing, padding: int = 0) -> str:
    inside, outside = crossing
    share = heights[inside] / (heights[inside] - heights[outside])
    node = np.add(inside, share * np.subtract(outside, inside))
    across, up = (node - padding) / (np.array(heights.shape) - 2 * padding - 1)
    return f"{1000 * across:.0f} {1000 * (1 - up):.0f}"


def _links(above: Mask) -> dict[Crossing, Crossing]:
    """Going round each cell, a crossing out of the region is joined to the next one into it."""
    count = above[:-1, :-1].astype(int) + above[1:, :-1] + above[1:, 1:] + above[:-1, 1:]
    links = {}
    for row, column in np.argwhere(count % 4).tolist():
        nodes = [(row + right, column + up) for right, up in _CORNERS]
        edges = [
            (one, other) for one, other in zip(nodes, nodes[1:] + nodes[:1], strict=True) if above[one] != above[other]
        ]
        for (one, other), (before, after) in zip(edges, edges[1:] + edges[:1], strict=True):
            if above[one]:
                links[one, other] = after, before
    return links
