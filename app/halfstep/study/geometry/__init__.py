"""Where the points of a study may lie: coordinates, steps and constraints. The rules meet it as a `Space`."""
