"""The tables as they are now. Every change here needs a migration."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
    text,
)

metadata = MetaData()

# SQLite counts up only an INTEGER key, which is 64 bits wide there.
Key = BigInteger().with_variant(Integer, "sqlite")


def _scene(primary_key: bool) -> Column[int]:
    owner = ForeignKey("scenes.id", ondelete="CASCADE")
    return Column("scene", Key, owner, primary_key=primary_key, nullable=False)


scenes = Table(
    "scenes",
    metadata,
    Column("id", Key, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("settings", JSON, nullable=False),
    Column("dimension", Integer),
    Column("sequence", BigInteger, nullable=False, server_default="0"),
    Column("next_track", BigInteger, nullable=False, server_default="1"),
    # Bounds the search for reports that overlap a time. Null until the first report.
    Column("longest_span", Double),
    # Counts how often records were dropped, so that a fusion under way does not bring them back.
    Column("forgettings", BigInteger, nullable=False, server_default="0"),
    sqlite_autoincrement=True,
)

nodes = Table(
    "nodes",
    metadata,
    _scene(primary_key=True),
    Column("name", Text, primary_key=True),
    Column("settings", JSON, nullable=False),
    Column("rhythm", JSON, nullable=False),
    # A deleted node's settings still apply to what it reported.
    Column("retired", Boolean, nullable=False),
    # Whether a report of its has stated an identity or a coverage.
    Column("stated", Boolean, nullable=False, server_default=false()),
)

reports = Table(
    "reports",
    metadata,
    Column("id", Key, primary_key=True),
    _scene(primary_key=False),
    Column("node", Text, nullable=False),
    Column("start_time", Double, nullable=False),
    Column("end_time", Double, nullable=False),
    Column("issued", Double, nullable=False),
    Column("arrived", Double, nullable=False),
    Column("digest", LargeBinary, nullable=False),
    Column("payload", LargeBinary, nullable=False),
    Column("appends", Boolean, nullable=False, server_default=false()),
    Index("reports_by_end", "scene", "end_time"),
    Index("reports_by_arrival", "scene", "id"),
    sqlite_autoincrement=True,
)

_IS_DUE = text("due_at IS NOT NULL")

windows = Table(
    "windows",
    metadata,
    _scene(primary_key=True),
    Column("number", BigInteger, primary_key=True),
    # The times its result depends on: a report there makes it due.
    Column("reads_from", Double, nullable=False),
    Column("reads_to", Double, nullable=False),
    # Counts changes of input, so that one made during a fusion is not lost.
    Column("revision", BigInteger, nullable=False),
    Column("due_at", Double),
    Column("background", Boolean, nullable=False),
    Column("touched_at", Double, nullable=False),
    Column("sequence", BigInteger),
    Column("status", Text),
    Column("state_count", BigInteger),
    Column("progress", JSON(none_as_null=True)),
    Column("received", BigInteger, nullable=False, server_default="0"),
    Index("due_windows", "scene", "due_at", sqlite_where=_IS_DUE, postgresql_where=_IS_DUE),
    Index("windows_by_reads", "scene", "reads_to"),
    Index("windows_by_sequence", "scene", "sequence"),
    Index("windows_by_status", "scene", "status"),
)

# Apart from `windows`, whose small rows are rewritten by every report.
results = Table(
    "results",
    metadata,
    _scene(primary_key=True),
    Column("number", BigInteger, primary_key=True),
    Column("body", LargeBinary, nullable=False),
    Column("memory", LargeBinary, nullable=False),
)

# What was known of the nodes after each of the last few windows. Retention leaves it alone.
learned = Table(
    "learned",
    metadata,
    _scene(primary_key=True),
    Column("number", BigInteger, primary_key=True),
    # Whether its window began without any records.
    Column("afresh", Boolean, nullable=False),
    Column("records", LargeBinary, nullable=False),
    Column("sensors", LargeBinary, nullable=False),
)

pictures = Table(
    "pictures",
    metadata,
    _scene(primary_key=True),
    # Counts the steps, so that of two servers that take the same one, only one stores it.
    Column("revision", BigInteger, nullable=False),
    Column("last_report", BigInteger, nullable=False),
    # The smallest first, since SQLite reads a row from its start.
    Column("labels", LargeBinary, nullable=False),
    Column("shown", LargeBinary, nullable=False),
)

# All that a picture held at a recent step.
checkpoints = Table(
    "checkpoints",
    metadata,
    _scene(primary_key=True),
    Column("holdings", LargeBinary, nullable=False),
)

# What the latest window tells the picture: its ids, the nodes' offsets and the penalty.
advice = Table(
    "advice",
    metadata,
    _scene(primary_key=True),
    Column("revision", BigInteger, nullable=False),
    Column("number", BigInteger, nullable=False),
    Column("body", LargeBinary, nullable=False),
)

backgrounds = Table(
    "backgrounds",
    metadata,
    _scene(primary_key=True),
    Column("description", JSON, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

# Revoked tokens stay, so that revoking the last one does not open the service.
tokens = Table(
    "tokens",
    metadata,
    Column("id", Text, primary_key=True),
    Column("digest", LargeBinary, nullable=False),
    Column("role", Text, nullable=False),
    Column("scene", Text),
    Column("node", Text),
    Column("label", Text, nullable=False),
    Column("created", Double, nullable=False),
    Column("revoked", Boolean, nullable=False),
)
