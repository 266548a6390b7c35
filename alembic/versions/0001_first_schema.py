"""Studies, their trials and iterations, idempotency keys and tokens."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _of_study() -> sa.Column[str]:
    return sa.Column("study_id", sa.Text, sa.ForeignKey("studies.study_id", ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "studies",
        sa.Column("study_id", sa.Text, primary_key=True),
        sa.Column("name", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), nullable=False, unique=True),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("state", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "specifications",
        _of_study(),
        sa.Column("submitted", sa.Text, nullable=False),
        sa.Column("filled", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
    )
    op.create_table(
        "trials",
        _of_study(),
        sa.Column("trial", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("serial", sa.BigInteger, nullable=False),
        sa.Column("slot", sa.Integer, nullable=False),
        sa.Column("iteration", sa.BigInteger, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("worker", sa.Text, nullable=False),
        sa.Column("asked_at", sa.Double, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("outcome", sa.Text, nullable=False),
        sa.Column("value", sa.Double().with_variant(sa.BLOB(), "sqlite")),
        sa.Column("told_at", sa.Double),
        sa.Column("followed_by", sa.BigInteger),
        sa.Column("old_value_of", sa.BigInteger),
        sa.Column("note", sa.Text, nullable=False),
        sa.Column("extras", sa.Text),
        sa.Column("gradient", sa.LargeBinary),
        sa.Column("x", sa.LargeBinary, nullable=False),
    )
    old = sa.text("old_value_of IS NOT NULL")
    op.create_index("trials_old_values", "trials", ["study_id", "old_value_of"], sqlite_where=old, postgresql_where=old)
    op.create_table(
        "iterations",
        _of_study(),
        sa.Column("serial", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("position", sa.BigInteger),
        sa.Column("step", sa.LargeBinary),
        sa.Column("plan", sa.LargeBinary, nullable=False),
        sa.Column("closing", sa.LargeBinary),
    )
    closed = sa.text("position IS NOT NULL")
    op.create_index(
        "iterations_in_order", "iterations", ["study_id", "position"], sqlite_where=closed, postgresql_where=closed
    )
    op.create_table(
        "idempotency_keys",
        _of_study(),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("trials", sa.Text, nullable=False),
    )
    op.create_table(
        "tokens",
        sa.Column("token_id", sa.Text, primary_key=True),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("study", sa.Text),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("revoked_at", sa.Double),
    )
