"""Tracking within limits on side readings. They change the pairs, the values that are compared, and the steps."""
