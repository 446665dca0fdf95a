"""The due windows are the only queue. Results without a window, and old jobs, are dropped."""

import sqlalchemy as sa
from alembic import op

revision = "5"
down_revision = "4"


def upgrade() -> None:
    due = sa.text("due_at IS NOT NULL")
    op.drop_index("windows_by_due", "windows")
    op.create_index(
        "due_windows", "windows", ["scene", "due_at"], sqlite_where=due, postgresql_where=due
    )
    op.execute(
        "DELETE FROM results WHERE NOT EXISTS (SELECT 1 FROM windows "
        "WHERE windows.scene = results.scene AND windows.number = results.number)"
    )
    # The tables stay, since another application may have come to use them too.
    if sa.inspect(op.get_bind()).has_table("procrastinate_jobs"):
        op.execute(
            "DO $$ BEGIN "
            "DELETE FROM procrastinate_jobs WHERE task_name = 'trackmean.fuse_scene'; "
            "EXCEPTION WHEN insufficient_privilege THEN NULL; END $$"
        )
