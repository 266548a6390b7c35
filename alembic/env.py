"""Runs the migrations on the connection that `halfstep.store.migration` hands over."""

from alembic import context

from halfstep.store.tables import VERSION_TABLE, metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    version_table=VERSION_TABLE,
    render_as_batch=True,
)
context.run_migrations()
