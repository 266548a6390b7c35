"""Runs the migrations on the connection that `halfstep.store.migration` hands over.

Never rebuild `studies` with batch_alter_table: on SQLite, dropping the old table would delete every trial with it.
"""

from alembic import context

from halfstep.store.tables import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
