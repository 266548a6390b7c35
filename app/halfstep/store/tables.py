"""The declared schema. A change here needs a migration in alembic/versions."""

from sqlalchemy import BigInteger, Column, Double, ForeignKey, Index, Integer, LargeBinary, MetaData, Table, Text
from sqlalchemy.types import TypeEngine, UserDefinedType


class _NoAffinity(UserDefinedType[float]):
    """A REAL column of SQLite turns −0.0 into 0.0. A BLOB column keeps a float as it is."""

    cache_ok = True

    def get_col_spec(self, **_: object) -> str:
        return "BLOB"


EXACT_FLOAT: TypeEngine[float] = Double().with_variant(_NoAffinity(), "sqlite")

SCHEMA_VERSION = "0001"  # the latest migration
VERSION_TABLE = "halfstep_version"  # under Alembic's own name, another program's database would pass for ours

metadata = MetaData()


def _of_study() -> Column[str]:
    return Column("study_id", Text, ForeignKey("studies.study_id", ondelete="CASCADE"), primary_key=True)


# The row that every ask and tell locks and rewrites, so whatever never changes is kept out of it.
studies = Table(
    "studies",
    metadata,
    Column("study_id", Text, primary_key=True),
    Column("name", Text().with_variant(Text(collation="C"), "postgresql"), nullable=False, unique=True),  # one order
    Column("revision", BigInteger, nullable=False),
    Column("state", LargeBinary, nullable=False),
)

# JSON as text: JSONB would reorder keys and alter numbers.
specifications = Table(
    "specifications",
    metadata,
    _of_study(),
    Column("submitted", Text, nullable=False),
    Column("filled", Text, nullable=False),
    Column("created_at", Double, nullable=False),
)

trials = Table(
    "trials",
    metadata,
    _of_study(),
    Column("trial", BigInteger, primary_key=True, autoincrement=False),
    Column("serial", BigInteger, nullable=False),
    Column("slot", Integer, nullable=False),
    Column("iteration", BigInteger, nullable=False),
    Column("role", Text, nullable=False),
    Column("worker", Text, nullable=False),
    Column("asked_at", Double, nullable=False),
    Column("status", Text, nullable=False),
    Column("outcome", Text, nullable=False),
    Column("value", EXACT_FLOAT),
    Column("told_at", Double),
    Column("followed_by", BigInteger),
    Column("old_value_of", BigInteger),
    Column("note", Text, nullable=False),
    Column("extras", Text),
    Column("gradient", LargeBinary),
    Column("x", LargeBinary, nullable=False),
)
_old = trials.c.old_value_of.is_not(None)
Index("trials_old_values", trials.c.study_id, trials.c.old_value_of, sqlite_where=_old, postgresql_where=_old)

iterations = Table(
    "iterations",
    metadata,
    _of_study(),
    Column("serial", BigInteger, primary_key=True, autoincrement=False),
    Column("position", BigInteger),  # null while it is open
    Column("step", LargeBinary),  # the update; null unless it was applied
    Column("plan", LargeBinary, nullable=False),
    Column("closing", LargeBinary),
)
_closed = iterations.c.position.is_not(None)  # partial, so that no planner takes it to find a serial
Index(
    "iterations_in_order", iterations.c.study_id, iterations.c.position, sqlite_where=_closed, postgresql_where=_closed
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    _of_study(),
    Column("key", Text, primary_key=True),
    Column("trials", Text, nullable=False),
)

tokens = Table(
    "tokens",
    metadata,
    Column("token_id", Text, primary_key=True),
    Column("digest", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("study", Text),  # a name, so that the token can be made before its study
    Column("label", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
)
