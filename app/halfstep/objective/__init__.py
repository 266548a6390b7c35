"""What a study wants of its outcomes: the value as good as can be, and each side reading within its limit."""
