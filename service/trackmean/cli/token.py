"""`trackmean token`. It works on the store directly, whether or not a server is running."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from trackmean.cli.output import tell
from trackmean.cli.setting_flags import given, with_flags
from trackmean.errors import TrackmeanError
from trackmean.options import StoreOptions

if TYPE_CHECKING:
    from trackmean.store.database import Database

app = typer.Typer(help="Create, list and revoke tokens.", no_args_is_help=True)
_in_store = with_flags({"Store": StoreOptions}, from_environment=True)


@contextmanager
def _store(flags: Mapping[str, object]) -> Iterator["Database"]:
    from trackmean.store.database import UNAVAILABLE, cause_of
    from trackmean.store.opening import open_database
    from trackmean.store.sqlite import FILE_NAME

    options = StoreOptions.parse(given(flags))
    if not (options.database or (options.data / FILE_NAME).exists()):
        tell(f"warning: making a new store in {options.data}; for a server's, give its --data")
    with closing(open_database(options, owner=False)) as database:
        try:
            yield database
        except UNAVAILABLE as error:
            raise TrackmeanError(f"the database failed: {cause_of(error)}") from None


@app.command()
@_in_store
def create(
    role: Annotated[str, typer.Option(metavar="admin|node|reader")],
    scene: Annotated[str | None, typer.Option(help="Confines a node or a reader.")] = None,
    node: Annotated[str | None, typer.Option(help="The only node it may report as.")] = None,
    label: Annotated[str, typer.Option(help="A note for the list.")] = "",
    replace: Annotated[
        bool,
        typer.Option(
            "--replace", help="Revoke the tokens of the same label, role, scene and node."
        ),
    ] = False,
    **flags: object,
) -> None:
    """Print a new token. Once one exists, every request needs one."""
    from trackmean.store.tokens import create_token, list_grants, revoke_token

    if replace and not label:
        raise TrackmeanError("--replace needs --label, which names the tokens to revoke")
    with _store(flags) as database, database.writing() as connection:
        for old in list_grants(connection) if replace else ():
            if (old.label, old.role, old.scene, old.node) == (label, role, scene, node):
                revoke_token(connection, old.id)
        token = create_token(connection, role, scene, node, label)
    print(token)
    tell(f"Its id is {token.split('_')[1]}. The token cannot be shown again.")


@app.command("list")
@_in_store
def list_tokens(**flags: object) -> None:
    """Show each token's id and what it allows."""
    from trackmean.store.tokens import list_grants

    with _store(flags) as database, database.reading() as connection:
        grants = list_grants(connection)
    print("id", "role", "scene", "node", "created", "state", "label", sep="\t")
    for grant in grants:
        day, state = (
            datetime.fromtimestamp(grant.created, UTC).date(),
            "revoked" if grant.revoked else "active",
        )
        print(
            grant.id,
            grant.role,
            grant.scene or "-",
            grant.node or "-",
            day,
            state,
            grant.label,
            sep="\t",
        )


@app.command()
@_in_store
def revoke(id: str, **flags: object) -> None:
    """End a token, and close its streams."""
    from trackmean.store.tokens import revoke_token

    with _store(flags) as database:  # As a deletion, so that a full disk does not stop it.
        database.deleting(lambda connection: revoke_token(connection, id))
