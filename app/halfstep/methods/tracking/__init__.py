"""Following an optimum that moves, while the rig is in use."""
