"""The outline of where a grid of numbers is above a level, by marching squares."""

import numpy as np

from halfstep.arrays import Mask, Matrix

Node = tuple[int, int]
Crossing = tuple[Node, Node]  # an edge of the grid, from its end above the level to the one below

_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))


def region(grid: Matrix, level: float) -> str:
    """Closed loops in a box of 1000 by 1000. The grid's rows run across, its columns run up, and NaN is below."""
    heights = np.pad(np.nan_to_num(grid - level, nan=-1.0), 1, constant_values=-np.inf)  # so that every loop closes
    following, last = _links(heights > 0), np.array(grid.shape) - 1
    loops = []
    while following:
        crossing, loop = next(iter(following)), []
        while crossing in following:
            inside, outside = crossing
            share = heights[inside] / (heights[inside] - heights[outside])
            across, up = (np.add(inside, share * np.subtract(outside, inside)) - 1) / last
            loop.append(f"{1000 * across:.0f} {1000 * (1 - up):.0f}")
            crossing = following.pop(crossing)
        loops.append(f"M{'L'.join(loop)}Z")
    return "".join(loops)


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
