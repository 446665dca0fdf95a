"""The FastAPI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware

from trackmean.api import openapi
from trackmean.api.gate import Gate, Keyring, is_loopback
from trackmean.api.prefix import StripPrefix
from trackmean.api.problems import answer_errors_with_problems
from trackmean.api.routes import (
    backgrounds,
    dashboard,
    nodes,
    operation,
    picture,
    reports,
    results,
    scenes,
    stream,
    tables,
)
from trackmean.api.service import Service
from trackmean.api.shortcut import ReportShortcut
from trackmean.options import ServerOptions
from trackmean.store.database import Database


def create_app(database: Database, options: ServerOptions) -> FastAPI:
    keyring = Keyring(database, always_required=not is_loopback(options.host))

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.service = Service(database, keyring, options)
        try:
            yield
        finally:
            await app.state.service.close()

    app = FastAPI(
        title="trackmean",
        summary="Track fusion by the Fréchet mean of multi-object trajectories.",
        description="Websockets: `/v1/scenes/{scene}/picture/stream` for the picture, and "
        "`/v1/scenes/{scene}/stream` for the windows.",
        version=version("trackmean"),
        lifespan=lifespan,
        responses=openapi.PROBLEMS,
        openapi_url=None,
        docs_url=None,
        redoc_url=None,
    )
    for routes in reports, tables, picture, results, stream, scenes, nodes, backgrounds, operation:
        app.include_router(routes.router)
    app.include_router(dashboard.router)
    app.add_middleware(ReportShortcut)
    app.add_middleware(Gate, keyring=keyring, options=options)
    # Added later, so it runs earlier: the gate must judge the path that is routed.
    app.add_middleware(StripPrefix, prefix=options.prefix)
    if options.origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=options.origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=["Retry-After"],
        )
    answer_errors_with_problems(app)
    openapi.describe_bodies(app)
    return app
