"""One flag for every field of a dataclass of settings, so that the two cannot drift apart."""

import inspect
import logging
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import Field, fields
from functools import wraps
from typing import Annotated, Any, get_args

import typer

from trackmean.settings import Named, choices_of

log = logging.getLogger(__name__)

Command = Callable[..., None]

# These mean nothing for a file.
_LIVE_ONLY = ("window", "grace", "node_timeout")
# Kubernetes gives every pod NAME_PORT=tcp://10.0.0.1:8000 for each Service NAME in its namespace.
_SERVICE_LINK = re.compile(r"(tcp|udp|sctp)://\S+:\d+")


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _variable(setting: Field[Any]) -> str:
    return f"TRACKMEAN_{setting.name.upper()}"


def _why_ignored(variable: str) -> str | None:
    value = os.environ.get(variable)
    if value == "":
        return "it is empty"
    if value and variable.endswith("_PORT") and _SERVICE_LINK.fullmatch(value):
        return f"{value} is a link to a Kubernetes Service, not a port"
    return None


def _logging_ignored(command: Command, variables: list[str]) -> Command:
    @wraps(command)
    def run(**arguments: Any) -> None:
        for variable in variables:
            if reason := _why_ignored(variable):
                from trackmean.telemetry import start_logging

                start_logging(arguments.get("log_format"))
                log.warning("ignoring %s: %s", variable, reason)
        command(**arguments)

    return run


def _flag(setting: Field[Any], panel: str, from_environment: bool, live: bool) -> inspect.Parameter:
    variable = _variable(setting)
    auto = setting.metadata["auto"]
    choices = () if auto else choices_of(setting.type)
    kind: Any = str if choices or auto else (get_args(setting.type) or [setting.type])[0]
    default = "" if setting.default in (None, "") else f" Default: {setting.default}."
    option = typer.Option(
        help=setting.metadata["description"]
        + (f" One of: {' '.join(choices)}" * bool(choices))
        + default,
        envvar=variable if from_environment and not _why_ignored(variable) else None,
        rich_help_panel=panel,
        metavar="FLOAT|auto" if auto else None,
        parser=_number_or_word if auto else None,
        hidden=setting.name in _LIVE_ONLY and not live,
    )
    return inspect.Parameter(
        setting.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def with_flags(
    panels: Mapping[str, type[Named]], from_environment: bool = False, *, live: bool = False
) -> Callable[[Command], Command]:
    """Replace a command's `**flags` by flags. One that is not given arrives as None.

    With `live`, the help also shows the settings that only a running scene has.
    """

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command, eval_str=True)
        parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        parameters += [
            _flag(each, panel, from_environment, live)
            for panel, kind in panels.items()
            for each in fields(kind)
        ]
        if from_environment:
            variables = [_variable(each) for kind in panels.values() for each in fields(kind)]
            command = _logging_ignored(command, variables)
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def given(flags: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in flags.items() if value is not None}
