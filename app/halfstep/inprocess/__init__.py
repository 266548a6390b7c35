"""A study inside the user's own program, with no server."""
