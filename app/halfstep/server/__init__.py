"""Putting the service, the routes and the dashboard together, and running them on uvicorn."""

from halfstep.server.running import background, serve
from halfstep.server.settings import Settings, read_settings

__all__ = ["Settings", "background", "read_settings", "serve"]
