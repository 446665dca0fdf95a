"""One flag for every field of a dataclass of settings, so that the two cannot drift apart."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import Field, fields
from typing import Annotated, Any, get_args

import typer

from trackmean.settings import Named, choices_of

Command = Callable[..., None]

# These mean nothing for a file, which is fused in one piece.
_LIVE_ONLY = ("window", "lookback", "grace", "node_timeout")


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _flag(setting: Field[Any], panel: str, from_environment: bool) -> inspect.Parameter:
    auto = setting.metadata["auto"]
    choices = () if auto else choices_of(setting.type)
    kind: Any = str if choices or auto else (get_args(setting.type) or [setting.type])[0]
    default = "" if setting.default in (None, "") else f" Default: {setting.default}."
    option = typer.Option(
        help=setting.metadata["description"]
        + (f" One of: {' '.join(choices)}" * bool(choices))
        + default,
        envvar=f"TRACKMEAN_{setting.name.upper()}" if from_environment else None,
        rich_help_panel=panel,
        metavar="FLOAT|auto" if auto else None,
        parser=_number_or_word if auto else None,
        hidden=setting.name in _LIVE_ONLY,
    )
    return inspect.Parameter(
        setting.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def with_flags(
    panels: Mapping[str, type[Named]], from_environment: bool = False
) -> Callable[[Command], Command]:
    """Replace a command's `**flags` by flags. One that is not given arrives as None."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command, eval_str=True)
        parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        parameters += [
            _flag(each, panel, from_environment)
            for panel, kind in panels.items()
            for each in fields(kind)
        ]
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def given(flags: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in flags.items() if value is not None}
