"""How a study stands now. Every operation reads and rewrites it."""
