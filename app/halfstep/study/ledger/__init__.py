"""A study's history, which only grows."""
