"""`guided`: pairs as in SPSA1-A, with the free step taken on a local model of what has been measured."""
