"""The declared schema. A change here needs a migration in alembic/versions."""

from sqlalchemy import BigInteger, Column, Double, ForeignKey, Index, Integer, LargeBinary, MetaData, Table, Text, func
from sqlalchemy.types import TypeEngine, UserDefinedType


class _NoAffinity(UserDefinedType[float]):
    """A REAL column of SQLite turns −0.0 into 0.0. A BLOB column keeps a float as it is."""

    cache_ok = True

    def get_col_spec(self, **_: object) -> str:
        return "BLOB"


EXACT_FLOAT: TypeEngine[float] = Double().with_variant(_NoAffinity(), "sqlite")

SCHEMA_VERSION = "0004"  # the latest migration
VERSION_TABLE = "halfstep_version"  # under Alembic's own name, another program's database would pass for ours

metadata = MetaData()

_ORDERED_TEXT = Text().with_variant(Text(collation="C"), "postgresql")  # the same order in both databases


def _of_study() -> Column[str]:
    return Column("study_id", Text, ForeignKey("studies.study_id", ondelete="CASCADE"), primary_key=True)


def _key(name: str) -> Column[int]:
    return Column(name, BigInteger, primary_key=True, autoincrement=False)


# The row that every ask and tell rewrites, so whatever never changes is kept out of it.
studies = Table(
    "studies",
    metadata,
    Column("study_id", Text, primary_key=True),
    Column("name", _ORDERED_TEXT, nullable=False, unique=True),
    Column("stamp", BigInteger, nullable=False),  # drawn anew at every write, so a restored backup cannot repeat one
    Column("state", LargeBinary, nullable=False),
)

# What follows from each state, written with it. It is apart from the states, so that a search of all reads little.
listings = Table(
    "listings",
    metadata,
    _of_study(),
    Column("stamp", BigInteger, nullable=False),  # of the state that it follows from
    Column("name", _ORDERED_TEXT, nullable=False),
    Column("sort_name", _ORDERED_TEXT, nullable=False),
    Column("status", Text, nullable=False),
    Column("ends_at", Double),  # when its time allowance finishes it
    Column("attention_from", Double),
    Column("attention_until", Double),
    Column("measured_at", Double),
    Column("created_at", Double, nullable=False),
    Column("measurements", BigInteger, nullable=False),
    Column("method", Text, nullable=False),
    Column("words", Text, nullable=False),  # its name and its note, folded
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

revisions = Table(
    "revisions",
    metadata,
    _of_study(),
    _key("number"),
    Column("submitted", Text, nullable=False),
    Column("filled", Text),
    Column("next_trial", BigInteger, nullable=False),
    Column("created_at", Double, nullable=False),
)

trials = Table(
    "trials",
    metadata,
    _of_study(),
    _key("trial"),
    Column("serial", BigInteger, nullable=False),
    Column("slot", Integer, nullable=False),
    Column("iteration", BigInteger, nullable=False),
    Column("role", Text, nullable=False),
    Column("worker", Text, nullable=False),
    Column("asked_at", Double, nullable=False),
    Column("status", Text, nullable=False),
    Column("outcome", Text, nullable=False),
    Column("followed_by", BigInteger),
    Column("old_value_of", BigInteger),
    Column("x", LargeBinary, nullable=False),
    Column("version", Integer),  # of the measurement that it shows; null until it is told
    Column("versus", LargeBinary),  # the other point, where a trial is a comparison
)
_is_old = trials.c.old_value_of.is_not(None)
Index("trials_old_values", trials.c.study_id, trials.c.old_value_of, sqlite_where=_is_old, postgresql_where=_is_old)

# Rows are added, and never changed. Each version replaces the one before it.
measurements = Table(
    "measurements",
    metadata,
    _of_study(),
    _key("trial"),
    _key("version"),
    Column("origin", Text, nullable=False),
    Column("told_at", Double, nullable=False),
    Column("value", EXACT_FLOAT),
    Column("stderr", Double),
    Column("note", Text, nullable=False),
    Column("extras", Text),
    Column("gradient", LargeBinary),  # empty, and not NULL, if it has no value and yet did not fail
    Column("actual", LargeBinary),
    sqlite_with_rowid=False,
)
SHOWN = (
    (measurements.c.study_id == trials.c.study_id)
    & (measurements.c.trial == func.coalesce(trials.c.old_value_of, trials.c.trial))
    & (measurements.c.version == trials.c.version)
)  # joins a trial to its measurement

iterations = Table(
    "iterations",
    metadata,
    _of_study(),
    _key("serial"),
    Column("position", BigInteger),  # null while it is open
    Column("step", LargeBinary),  # the update; null unless it was applied
    Column("plan", LargeBinary, nullable=False),
    Column("closing", LargeBinary),
    Column("points", LargeBinary),  # the plan's; null once its trials hold all that a replay needs
)
_closed = iterations.c.position.is_not(None)  # partial, so that no planner takes it to find a serial
Index(
    "iterations_in_order", iterations.c.study_id, iterations.c.position, sqlite_where=_closed, postgresql_where=_closed
)

checkpoints = Table(
    "checkpoints",
    metadata,
    _of_study(),
    _key("position"),
    Column("progress", LargeBinary, nullable=False),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    _of_study(),
    Column("key", Text, primary_key=True),
    Column("trials", Text, nullable=False),
    Column("last_trial", BigInteger),  # by which `keep_days` finds the old ones
)

# What `keep_days` has left of each hour.
periods = Table(
    "periods",
    metadata,
    _of_study(),
    _key("first_trial"),
    Column("began_at", Double, nullable=False),
    Column("ended_at", Double, nullable=False),
    Column("measured", BigInteger, nullable=False),
    Column("failed", BigInteger, nullable=False),
    Column("value", Double, nullable=False),
    Column("x", LargeBinary, nullable=False),
)

# What has been worked out of a study's readings. A row that is missing or outdated costs only a fit.
answers = Table(
    "answers",
    metadata,
    _of_study(),
    Column("basis", Text, nullable=False),
    Column("found", LargeBinary, nullable=False),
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

# A browser that is signed in. Signing out deletes its row.
sign_ins = Table(
    "sign_ins",
    metadata,
    Column("digest", Text, primary_key=True),  # of its cookie
    Column("token_id", Text),  # null for the server's own admin token, which is not stored
    Column("seen_at", Double, nullable=False),
)
