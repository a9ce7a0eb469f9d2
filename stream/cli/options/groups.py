"""Options that several commands share, declared once."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

Command = Callable[..., None]


def option_group(name: str, build: Callable[..., object]) -> Callable[[Command], Command]:
    """A decorator that replaces a command's parameter `name` by the options of `build`.

    The command gets what `build` returns. Where both declare an option, only the command gets it.
    """

    def decorate(command: Command) -> Command:
        own = {key: p for key, p in inspect.signature(command).parameters.items() if key != name}
        shared = {
            key: p for key, p in inspect.signature(build).parameters.items() if key not in own
        }

        @functools.wraps(command)
        def run(**options: Any) -> None:
            value = build(**{key: options.pop(key) for key in shared})
            command(**options, **{name: value})

        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (own | shared).values()]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        return run

    return decorate
