"""Scenes, nodes, reports, windows and results."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

KEY = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _scene(primary_key: bool) -> sa.Column[int]:
    owner = sa.ForeignKey("scenes.id", ondelete="CASCADE")
    return sa.Column("scene", KEY, owner, primary_key=primary_key, nullable=False)


def upgrade() -> None:
    scenes = op.create_table(
        "scenes",
        sa.Column("id", KEY, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        sa.Column("settings", sa.JSON, nullable=False),
        sa.Column("dimension", sa.Integer),
        sa.Column("sequence", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("next_track", sa.BigInteger, nullable=False, server_default="1"),
        sa.Column("longest_span", sa.Double),
        sqlite_autoincrement=True,
    )
    op.bulk_insert(scenes, [{"name": "default", "settings": {}}])
    op.create_table(
        "nodes",
        _scene(primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("settings", sa.JSON, nullable=False),
        sa.Column("rhythm", sa.JSON, nullable=False),
        sa.Column("retired", sa.Boolean, nullable=False),
    )
    op.create_table(
        "reports",
        sa.Column("id", KEY, primary_key=True),
        _scene(primary_key=False),
        sa.Column("node", sa.Text, nullable=False),
        sa.Column("start_time", sa.Double, nullable=False),
        sa.Column("end_time", sa.Double, nullable=False),
        sa.Column("issued", sa.Double, nullable=False),
        sa.Column("arrived", sa.Double, nullable=False),
        sa.Column("digest", sa.LargeBinary, nullable=False),
        sa.Column("payload", sa.LargeBinary, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("reports_by_end", "reports", ["scene", "end_time"])
    op.create_table(
        "windows",
        _scene(primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("reads_from", sa.Double, nullable=False),
        sa.Column("reads_to", sa.Double, nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("due_at", sa.Double),
        sa.Column("background", sa.Boolean, nullable=False),
        sa.Column("touched_at", sa.Double, nullable=False),
        sa.Column("sequence", sa.BigInteger),
        sa.Column("status", sa.Text),
        sa.Column("state_count", sa.BigInteger),
        sa.Column("progress", sa.JSON),
    )
    op.create_index("windows_by_due", "windows", ["due_at"])
    op.create_index("windows_by_reads", "windows", ["scene", "reads_to"])
    op.create_index("windows_by_sequence", "windows", ["scene", "sequence"])
    op.create_index("windows_by_status", "windows", ["scene", "status"])
    op.create_table(
        "results",
        _scene(primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("body", sa.LargeBinary, nullable=False),
        sa.Column("memory", sa.LargeBinary, nullable=False),
    )
