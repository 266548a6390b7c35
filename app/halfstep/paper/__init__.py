"""The experiments of the SPSA1-A paper, run again."""
