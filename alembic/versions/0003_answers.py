"""A table for what has been worked out of each study."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "answers",
        sa.Column("study_id", sa.Text, sa.ForeignKey("studies.study_id", ondelete="CASCADE"), primary_key=True),
        sa.Column("basis", sa.Text, nullable=False),
        sa.Column("found", sa.LargeBinary, nullable=False),
    )
