"""The options that crop and thin forecasts before they are published."""

from typing import Annotated

from typer import Option

from stream.cli.options.groups import option_group
from stream.inputs.forecasts.selection import CropArea, Selection


def _selection(
    area: Annotated[
        str | None, Option(metavar="S,W,N,E", help="Crop forecasts to this box, in degrees.")
    ] = None,
    step_hours: Annotated[
        int | None, Option(min=1, max=24, help="Keep only forecast steps this far apart.")
    ] = None,
) -> Selection:
    return Selection(CropArea.parse(area) if area else None, step_hours)


with_selection = option_group("selection", _selection)
"""Decorates a command that takes `selection: Selection`, and gives it the options above instead."""
