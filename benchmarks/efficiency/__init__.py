"""How close each optimizer gets for the same number of measurements."""
