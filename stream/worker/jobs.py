"""What runs in a solver's process."""

from dataclasses import replace
from pathlib import Path

from control.request import Request
from stream.core.answer import Answer, NoAnswer, answer
from stream.inputs.depths import depths_in
from twin.sea.sea import Sea, SharedSea

_open_seas: dict[str, Sea] = {}


def warm_up(scenarios: int, chart: bool) -> None:
    from control import advise  # heavy, and the worker itself never needs it

    advise.warm_up(scenarios, chart)


def solve(
    request: Request, sea: SharedSea, bathymetry: Path | None, failure: str | None
) -> Answer | NoAnswer:
    """`request` comes without its sea, which every solver maps from the same files."""
    version = sea.summary.version
    if version not in _open_seas:
        _open_seas.clear()
        _open_seas[version] = sea.open()
    return answer(replace(request, sea=_open_seas[version], depths=depths_in(bathymetry)), failure)
