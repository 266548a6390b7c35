"""A table by which studies are listed, one for the browsers that are signed in, and an index of corrections.

The rows of `listings` follow from the states, so whichever release migrates fills them in afterwards.
"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    ordered = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.create_table(
        "listings",
        sa.Column("study_id", sa.Text, sa.ForeignKey("studies.study_id", ondelete="CASCADE"), primary_key=True),
        sa.Column("stamp", sa.BigInteger, nullable=False),
        sa.Column("name", ordered, nullable=False),
        sa.Column("sort_name", ordered, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        *(sa.Column(name, sa.Double) for name in ("ends_at", "attention_from", "attention_until", "measured_at")),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("measurements", sa.BigInteger, nullable=False),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("words", sa.Text, nullable=False),
    )
    is_old = sa.text("old_value_of IS NOT NULL")
    op.create_index(
        "trials_old_values", "trials", ["study_id", "old_value_of"], sqlite_where=is_old, postgresql_where=is_old
    )
    op.create_table(
        "sign_ins",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("token_id", sa.Text),
        sa.Column("seen_at", sa.Double, nullable=False),
    )
