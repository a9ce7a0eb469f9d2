"""Reads a ship file."""

from pathlib import Path

from stream.inputs.decoding.config_files import convert, read_config
from twin.errors import InputError
from twin.ship import Ship

# No ship is outside these, and one dimension in feet nearly always is. Lakers and inland
# barges, the most slender of all, are 12 beams long.
_MAX_LENGTH_TO_BEAM = 14
_MIN_LENGTH_TO_BEAM = 1.9
_MIN_BEAM_TO_DRAUGHT = 1.3
# Deadweight over length x beam x draught: about 0.6 t/m3 for a bulker, and 35 times less in feet.
_MIN_CARGO_T_M3 = 0.04
_LIGHT_TYPES = ("roro_passenger", "roro_passenger_high_speed", "cruise_passenger", "other")


def _odd_dimension(ship: Ship) -> str | None:
    """What is wrong with the hull's proportions, or None if they are plausible."""
    length, beam, draught = ship.length_m, ship.beam_m, ship.design_draught_m
    if length > _MAX_LENGTH_TO_BEAM * beam:
        return f"length_m = {length:g} is too long for beam_m = {beam:g}"
    if length < _MIN_LENGTH_TO_BEAM * beam and length > 50:
        return f"beam_m = {beam:g} is too wide for length_m = {length:g}"
    if beam < _MIN_BEAM_TO_DRAUGHT * draught:
        return f"design_draught_m = {draught:g} is too deep for beam_m = {beam:g}"
    if (
        ship.type not in _LIGHT_TYPES
        and ship.deadweight_t < _MIN_CARGO_T_M3 * length * beam * draught
    ):
        return "length_m, beam_m and design_draught_m are too large for deadweight_t"
    return None


def read_ship(path: Path | str) -> Ship:
    """The ship that a ship file describes.

    Args:
        path: A TOML or JSON file. A `wave_response` table that it names is relative to it.

    Raises:
        InputError: For a missing or misspelt key, or dimensions that seem to be in feet.
    """
    path = Path(path)
    table = read_config(path)
    for name, value in table.items():
        if name.strip().lower() == "wave_response" and isinstance(value, str):
            from stream.inputs.wave_tests import read_wave_tests  # slow to load

            table[name] = read_wave_tests(path.parent / value.strip())
    ship = convert(table, Ship, str(path))
    if fault := _odd_dimension(ship):
        raise InputError(f"{path}: {fault}. Lengths are in metres: is one in feet?")
    return ship
