"""Pages over the service."""

from fastapi import FastAPI


def add_dashboard(app: FastAPI) -> None:
    """Add the pages and their static files."""
