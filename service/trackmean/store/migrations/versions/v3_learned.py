"""What is learned of the nodes, reports that append, and nodes that state identities."""

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"


def upgrade() -> None:
    key = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    op.create_table(
        "learned",
        sa.Column("scene", key, sa.ForeignKey("scenes.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("afresh", sa.Boolean, nullable=False),
        sa.Column("records", sa.LargeBinary, nullable=False),
        sa.Column("sensors", sa.LargeBinary, nullable=False),
    )
    op.add_column(
        "scenes", sa.Column("forgettings", sa.BigInteger, nullable=False, server_default="0")
    )
    for table, name in ("nodes", "stated"), ("reports", "appends"):
        op.add_column(table, sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false()))
