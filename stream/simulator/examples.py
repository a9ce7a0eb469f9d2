"""The example ships, each with a passage that shows what is special about her."""

from importlib.resources import as_file, files
from typing import NamedTuple

from control.order import Position
from stream.inputs.ship_file import read_ship
from twin.ship import Ship


class Example(NamedTuple):
    """One of the demo's ships, with the passage that she sails."""

    name: str  # of her file
    ends: tuple[Position, Position] | None = None  # or else the usual ocean passage
    pace: float | None = None  # the share of the service speed that the deadline asks for
    stormy: bool = True
    ais_only: bool = False

    def ship(self) -> Ship:
        """Her ship file, read from the package."""
        with as_file(files("stream.examples") / f"{self.name}.toml") as path:
            return read_ship(path)


EXAMPLES = {
    example.name: example
    for example in (
        Example("bulker"),
        # Down the North Sea to her yard, since the demo sails one passage and not a shuttle.
        Example("ferry", (Position(57.0, 7.0), Position(54.3, 6.0)), stormy=False),
        Example("hybrid", (Position(48.0, -7.0), Position(45.0, -13.5)), pace=0.42, stormy=False),
        Example("ais", stormy=False, ais_only=True),
        Example("waves"),
    )
}
