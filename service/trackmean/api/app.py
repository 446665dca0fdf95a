"""The FastAPI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI

from trackmean.api import openapi
from trackmean.api.problems import answer_errors_with_problems
from trackmean.api.routes import dashboard, nodes, operation, reports, results, scenes, stream
from trackmean.api.service import Service
from trackmean.store.database import Database


def create_app(database: Database) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.service = Service(database)
        try:
            yield
        finally:
            app.state.service.close()

    app = FastAPI(
        title="trackmean",
        summary="Track fusion by the Fréchet mean of multi-object trajectories.",
        description="Results also stream from the websocket `/v1/scenes/{scene}/stream`.",
        version=version("trackmean"),
        lifespan=lifespan,
        responses=openapi.PROBLEMS,
        redoc_url=None,
    )
    for routes in reports, results, stream, scenes, nodes, operation, dashboard:
        app.include_router(routes.router)
    answer_errors_with_problems(app)
    openapi.describe_bodies(app)
    return app
