"""What the dashboard draws under a scene's tracks."""

from typing import Any

from sqlalchemy import Connection, delete, insert, select

from trackmean.store.tables import backgrounds


def description_of(connection: Connection, scene: int) -> dict[str, Any] | None:
    query = select(backgrounds.c.description).where(backgrounds.c.scene == scene)
    description: dict[str, Any] | None = connection.scalar(query)
    return description


def content_of(connection: Connection, scene: int) -> bytes:
    query = select(backgrounds.c.content).where(backgrounds.c.scene == scene)
    return bytes(connection.execute(query).scalar_one())


def put(connection: Connection, scene: int, description: dict[str, Any], content: bytes) -> None:
    remove(connection, scene)
    row = {"scene": scene, "description": description, "content": content}
    connection.execute(insert(backgrounds), row)


def remove(connection: Connection, scene: int) -> bool:
    """Whether there was one."""
    return bool(
        connection.execute(delete(backgrounds).where(backgrounds.c.scene == scene)).rowcount
    )
