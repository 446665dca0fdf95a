"""The running parts that the routes share."""

from typing import Annotated

from fastapi import Depends
from starlette.requests import HTTPConnection

from trackmean.api.group_commit import GroupCommit
from trackmean.api.hub import Hub
from trackmean.store.database import Database
from trackmean.worker.embedded import EmbeddedWorker
from trackmean.worker.fuser import Fuser


class Service:
    """Made on the event loop."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.hub = Hub(database)
        self.intake = GroupCommit(database)
        self.worker = EmbeddedWorker(database, Fuser(database, self.hub.wake))
        self.worker.start()

    def close(self) -> None:
        self.intake.close()
        self.worker.stop()


async def service_of(connection: HTTPConnection) -> Service:
    service: Service = connection.app.state.service
    return service


Running = Annotated[Service, Depends(service_of)]
