"""The model of the whole space, choices included, and the search on it.

`gp` is most exact near one point, and has a slope and a curvature there. This one treats all places alike.
"""
