"""The picture, what the windows tell it, and the scenes' backgrounds."""

import sqlalchemy as sa
from alembic import op

revision = "4"
down_revision = "3"


def _scene() -> sa.Column[int]:
    key = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    return sa.Column("scene", key, sa.ForeignKey("scenes.id", ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "pictures",
        _scene(),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("last_report", sa.BigInteger, nullable=False),
        sa.Column("labels", sa.LargeBinary, nullable=False),
        sa.Column("shown", sa.LargeBinary, nullable=False),
    )
    op.create_table("checkpoints", _scene(), sa.Column("holdings", sa.LargeBinary, nullable=False))
    op.create_table(
        "advice",
        _scene(),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "backgrounds",
        _scene(),
        sa.Column("description", sa.JSON, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    if op.get_bind().dialect.name == "postgresql":  # Compressing these would take most of a step.
        for table, column in (
            ("pictures", "labels"),
            ("pictures", "shown"),
            ("checkpoints", "holdings"),
        ):
            op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE EXTERNAL")
    op.create_index("reports_by_arrival", "reports", ["scene", "id"])
