"""SPSA1-A and SPSA with gains that they find themselves."""
