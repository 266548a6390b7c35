"""Pages over the service. They only read: every control calls a /v1 route."""

import mimetypes
from pathlib import Path

from fastapi import FastAPI
from starlette.staticfiles import StaticFiles

from halfstep.dashboard import allowances, bench, creating, listing, menus, pages, report, signing
from halfstep.dashboard.rendering import STATIC
from halfstep.dashboard.serving import error_page


def add_dashboard(app: FastAPI) -> None:
    """Add the pages and their static files."""
    mimetypes.add_type("text/javascript", ".js")  # the Windows registry may say text/plain, which browsers refuse
    app.mount(STATIC, StaticFiles(directory=Path(__file__).parent / "static"))
    app.state.error_page = error_page
    for routes in (listing, creating, pages, allowances, bench, menus, report, signing):
        app.include_router(routes.router, include_in_schema=False)
