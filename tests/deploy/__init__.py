"""The server as its operator meets it."""
