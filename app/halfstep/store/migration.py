"""Bringing a database up to this release's schema."""

from pathlib import Path

from alembic import command
from alembic.config import Config

from halfstep.store.database import Database


def _scripts() -> Path:
    packaged = Path(__file__).parents[1] / "migrations"
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / "alembic"  # an editable install


def upgrade(database: Database) -> None:
    config = Config()
    config.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
    with database.writing() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
