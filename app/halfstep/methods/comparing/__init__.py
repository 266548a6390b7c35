"""Tuning from comparisons alone: a trial is two points, and its value is their difference."""
