"""The telemetry fields as quantities, and the units that ships log them in."""

import re
import unicodedata
from math import degrees, pi
from typing import Literal, NamedTuple

from stream.inputs.decoding.diagnostics import quoted
from twin.errors import InputError
from twin.units import KNOT_MS

UNKNOWN = "?"  # what a drafted map has where the user must decide
CONSUMER_FIELDS = {"fuel_kg_h": "main", "aux_fuel_kg_h": "aux", "boiler_fuel_kg_h": "boiler"}
TEXT_FIELDS = ("fuel", "event", "mode")
FIELD_UNITS = {
    "lat": "deg",
    "lon": "deg",
    "sog_kn": "kn",
    "cog_deg": "deg",
    "stw_kn": "kn",
    "heading_deg": "deg",
    "shaft_power_kw": "kW",
    "shaft_rpm": "rpm",
    "fuel_kg_h": "kg/h",
    "aux_fuel_kg_h": "kg/h",
    "boiler_fuel_kg_h": "kg/h",
    "draught_m": "m",
    "water_depth_m": "m",
    "rudder_deg": "deg",
    "wind_speed_ms": "m/s",
    "wind_from_deg": "deg",
    "apparent_wind_speed_ms": "m/s",
    "apparent_wind_angle_deg": "deg",
    "wave_height_m": "m",
    "wave_from_deg": "deg",
    "wave_period_s": "s",
    "bow_power_kw": "kW",
    "stern_power_kw": "kW",
    "period_h": "h",
}
DIRECTIONS = (
    "cog_deg",
    "heading_deg",
    "wind_from_deg",
    "apparent_wind_angle_deg",
    "wave_from_deg",
)

FOOT_M = 0.3048
FATHOM_M = 6 * FOOT_M

# Each quantity's units: their spellings, the usual one first, and their size in a common unit.
_TIME = {
    "h hr hrs hour hours": 1.0,
    "min minute minutes": 1 / 60,
    "s sec second seconds": 1 / 3600,
    "day d days 24h": 24.0,
}
_MASS = {
    "kg kilogram kilograms": 1.0,
    "t mt ton tons tonne tonnes": 1000.0,
    "g": 0.001,
    "lb lbs": 0.45359237,
}
_VOLUME = {"m3 cbm": 1.0, "l lt ltr litre litres liter liters": 0.001, "usgal": 0.003785411784}
_QUANTITIES = (
    {
        "kn kt kts knot knots knop": KNOT_MS,
        "m/s mps ms metre/second meter/second metres/second meters/second": 1.0,
        "km/h kmh kph kilometre/hour kilometer/hour": 1 / 3.6,
        "mph": 0.44704,
    },
    {
        "m metre metres meter meters": 1.0,
        "cm": 0.01,
        "mm": 0.001,
        "dm": 0.1,
        "ft feet foot": FOOT_M,
        "fathom fathoms fm": FATHOM_M,
    },
    {"deg ° degree degrees degt °t": 1.0, "rad radian radians": degrees(1)},
    {
        "kw kilowatt kilowatts": 1.0,
        "w watt watts": 0.001,
        "mw megawatt megawatts": 1000.0,
        "hp bhp shp horsepower": 0.745699872,
        "ps": 0.73549875,
    },
    {"rpm r/min 1/min min-1 rev/min revolutions/minute": 1.0, "hz rps 1/s": 60.0, "rad/s": 30 / pi},
    _TIME,
)
_SHORT_RATES = {"lph": "l/h", "kgh": "kg/h", "tpd": "t/day", "mtpd": "t/day"}
_BEAUFORT = ("beaufort", "bft", "bf")
# Totals that a report's hours turn into a rate, by the rate's unit.
_TOTALS = {
    "kn": {"nm nmi": 1.0, "km": 1 / 1.852},
    "kW": {"kwh": 1.0, "mwh": 1000.0},
}


class Unit(NamedTuple):
    """How to convert a column's numbers to the unit of its telemetry field."""

    factor: float = 1.0
    scale: Literal["beaufort", "douglas"] | None = None
    amount: bool = False  # a total of fuel, distance or energy, and not yet a rate
    volume: bool = False  # `factor` still lacks the density


def _spelt(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).casefold().strip(" .()[]")
    text = re.sub(r"\s+per\s+|_", "/", text).replace(" ", "").replace("^", "")
    return _SHORT_RATES.get(text, text)


def _size(unit: str, sizes: dict[str, float]) -> float | None:
    return next((size for names, size in sizes.items() if unit in names.split()), None)


def _fuel_unit(unit: str) -> Unit | None:
    amount, slash, per = unit.partition("/")
    hours = _size(per, _TIME) if slash else 1.0
    size = _size(amount, _MASS | _VOLUME)
    if size is None or hours is None:
        return None
    return Unit(size / hours, amount=not slash, volume=_size(amount, _MASS) is None)


def _quantity(field: str) -> tuple[dict[str, float], float]:
    own = FIELD_UNITS[field].lower()
    return next((sizes, size) for sizes in _QUANTITIES if (size := _size(own, sizes)))


def known_unit(field: str, unit: str) -> Unit | None:
    """The conversion from `unit` to the unit of `field`, or None if `unit` is not known for it."""
    unit = _spelt(unit)
    if FIELD_UNITS[field] == "kg/h":
        return _fuel_unit(unit)
    if unit in _BEAUFORT and "wind_speed" in field:
        return Unit(scale="beaufort")
    if unit == "douglas" and field == "wave_height_m":
        return Unit(scale="douglas")
    if total := _size(unit, _TOTALS.get(FIELD_UNITS[field], {})):
        return Unit(total, amount=True)
    sizes, own = _quantity(field)
    size = _size(unit, sizes)
    return None if size is None else Unit(size / own)


def is_unit(text: str) -> bool:
    """Whether `text` is a unit of any telemetry field."""
    return any(known_unit(field, text) for field in FIELD_UNITS)


def unit_named(field: str, unit: str) -> Unit:
    """As `known_unit`, but raises an InputError that lists the units of `field`."""
    if found := known_unit(field, unit):
        return found
    if FIELD_UNITS[field] == "kg/h":
        choices = "kg, t, g, lb, m3, l or usgal, alone or over s, min, h or day"
    else:
        choices = ", ".join(names.split()[0] for names in _quantity(field)[0])
        choices += ", beaufort" * ("wind_speed" in field) + ", douglas" * (field == "wave_height_m")
    if unit == UNKNOWN:
        raise InputError(f"the map's unit for {field} is still to be filled in: use {choices}")
    raise InputError(f"{quoted(unit)} is not a unit of {field}: use {choices}")
