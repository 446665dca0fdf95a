"""One flag for every scene setting, made from `Settings` so that the two cannot drift apart."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any, get_args

import typer

from trackmean.settings import Settings, choices_of

# These mean nothing for a file, which is fused in one piece.
_LIVE_ONLY = ("window", "lookback", "grace", "node_timeout")


def with_setting_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's `**settings` by flags. One that is not given arrives as None."""
    signature = inspect.signature(command, eval_str=True)
    parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    for setting in fields(Settings):
        choices = choices_of(setting.type)
        kind: Any = str if choices else (get_args(setting.type) or [setting.type])[0]
        option = typer.Option(
            help=setting.metadata["description"],
            metavar="|".join(choices) or None,
            show_default=setting.default is not None and str(setting.default),
            rich_help_panel="Settings",
            hidden=setting.name in _LIVE_ONLY,
        )
        parameters.append(
            inspect.Parameter(
                setting.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, option],
            )
        )
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command
