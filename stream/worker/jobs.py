"""What runs in a solver's process."""

from dataclasses import replace
from pathlib import Path

from control.request import Request
from stream.core.solving import NoSolution, Solution, solve_or_fall_back
from stream.inputs.depths import depths_in
from twin.sea.sea import Sea, SharedSea

_sea = Sea()  # the last that `use_sea` gave this process


def warm_up(scenarios: int, chart: bool) -> None:
    """Compiles the controller for this many scenarios. With `chart`, derives the chart too."""
    from control import advise  # heavy, and the worker itself never needs it

    advise.warm_up(scenarios, chart)


def use_sea(shared: SharedSea) -> None:
    """Opens the sea for the solves that follow."""
    global _sea
    _sea = shared.open()


def solve(request: Request, bathymetry: Path | None, failure: str | None) -> Solution | NoSolution:
    """Solves `request` on the sea from `use_sea`. With a `failure`, gives the fallback."""
    return solve_or_fall_back(replace(request, sea=_sea, depths=depths_in(bathymetry)), failure)
