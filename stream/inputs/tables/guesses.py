"""Guesses which telemetry field a column holds, from the words of its name."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from stream.inputs.mapping.units import known_unit
from twin.physics.fuels import FUELS

_FUEL = r"fuel|\b(?:fo|foc|hfo|mgo|mdo)\b|cons|flow"
_AUXILIARY = r"\b(?:aux\w*|ae|dg|d g|a e|gen\w*|boil\w*|blr|hotel\w*) ?\d*\b"
_BOILER = r"\b(?:boil\w*|blr) ?\d*\b"
_SPEED = r"speed|spd|fart|hastighet|geschw|vitesse"
_DIRECTION = r"dir|angle|from|ri[kc]h?t|retning"
_WIND = r"wind|vind"
_RELATIVE = r"\b(?:rel\w*|app\w*)\b"
_WAVE = r"wave|swell|\bsea\b"
_EXTREME = r"\b(?:max|min(?! 1)|gust|std|set\w*|order\w*|limit|target)\b"


def _all(*patterns: str) -> str:
    return "".join(f"(?=.*(?:{pattern}))" for pattern in patterns)


def _none(*patterns: str) -> str:
    return f"(?!.*(?:{'|'.join(patterns)}))"


_NOT_FLOW = _none(
    r"temp|dens|sfoc|visc|press|\brob\b|level|sulph|type|grade|price|cost|remain|bunker|lub|cyl"
)
_FLAG = r"^(?:is|has)\b|\b(?:flag|status|alarm|valid|quality|change ?over|switch\w*)\b"
_ENGINE = r"\b(?:me|m e|main|engine\d*|shaft|prop\w*)\b"
_GRADE_LETTERS = {"M": "METHANOL", "E": "ETHANOL", "LPGP": "PROPANE", "LPGB": "BUTANE"}  # OVD's
# The first that fits a name wins.
_RULES = (
    ("lat", r"(?:\w+ )?lat(?:itud\w*)?\b"),
    ("lon", r"(?:\w+ )?(?:lon|lng|long|longitud\w*)\b(?! \w*sp)"),
    ("apparent_wind_angle_deg", rf"awa\b|{_all(_RELATIVE, _WIND, _DIRECTION)}"),
    ("apparent_wind_speed_ms", rf"aws\b|{_all(_RELATIVE, _WIND)}"),
    ("wave_from_deg", _all(_WAVE, _DIRECTION)),
    ("wave_period_s", _all(_WAVE, "period")),
    ("wave_height_m", rf"(?:hs|swh|swell|waves?)$|{_all(_WAVE, 'height|hgt')}"),
    ("wind_from_deg", rf"twd\b|{_all(_WIND, _DIRECTION)}"),
    ("wind_speed_ms", rf"(?:tws|beaufort|bft)\b|wind$|{_all(_WIND, f'{_SPEED}|force')}"),
    ("boiler_fuel_kg_h", _all(_FUEL, _BOILER) + _NOT_FLOW + _none("water")),
    ("aux_fuel_kg_h", _all(_FUEL, _AUXILIARY) + _NOT_FLOW),
    ("fuel_kg_h", _all(_FUEL) + _NOT_FLOW + _none("water", "air")),
    (
        "shaft_rpm",
        _all(rf"rpm|revol|(?:shaft|prop\w*|engine) (?:{_SPEED})") + _none(_AUXILIARY, "turbo"),
    ),
    (
        "shaft_power_kw",
        _all(r"pow|effekt|leistung|\b[sb]hp\b") + _none(_AUXILIARY, "thruster|heel"),
    ),
    ("stw_kn", rf"{_all(r'^stw| stw')}|{_all(_SPEED, 'water|log|vatten|vann')}"),
    (
        "sog_kn",
        rf"{_all(r'^sog| sog')}|{_all(_SPEED)}{_none('cur|hours|time|fan|pump|turbo')}",
    ),
    ("cog_deg", _all(r"\bcog\b|course|kurs .*gr[ou]+nd") + _none("mag")),
    ("heading_deg", _all(r"head|hdg|gyro|kurs") + _none("mag")),
    ("draught_m", _all(r"draught|draft|djupg|dypg|tiefgang")),
    ("water_depth_m", _all("depth") + _none("keel")),
    ("rudder_deg", _all("rudder")),
    ("period_h", r"(?:steam\w*|hours|period|duration)\b" + _none("press|temp")),
)
_COMPILED = [(field, re.compile(pattern)) for field, pattern in _RULES]


class FieldGuess(NamedTuple):
    """The telemetry field that a column's name suggests."""

    field: str
    unit: str | None  # where the name ends in one


def words(name: str) -> str:
    """Splits a column's name into lower-case words: `MEShaftPow` becomes "me shaft pow"."""
    name = unicodedata.normalize("NFKC", name[:200])
    spaced = re.sub(r"(?<=[a-z\d])(?=[A-Z][A-Za-z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def _grade_in(name: str) -> str | None:
    """The grade of fuel that a column's name has in it, like the MGO of `M/E MGO CONS`."""
    parts = words(name).upper().split()
    lettered = _GRADE_LETTERS.get(parts[-1]) if parts[-2:-1] == ["CONSUMPTION"] else None
    grades = (grade for part in parts for grade in (part, part[-3:]) if grade in FUELS)
    return next(grades, lettered)


def grades_in(names: Iterable[str]) -> tuple[str, ...]:
    """The fuel grade that each column's name mentions. Empty unless every name has one."""
    grades = [_grade_in(name) for name in names]
    return tuple(filter(None, grades)) if all(grades) else ()


def _unit_at_end(field: str, name: str) -> str | None:
    parts = [part for part in words(name).split()[1:] if part != "per"]
    endings = ("/".join(parts[-count:]) for count in (2, 1) if len(parts) >= count)
    return next((unit for unit in endings if known_unit(field, unit)), None)


def guess_field(name: str, unit: str | None) -> FieldGuess | None:
    """The field that a column seems to hold, or None. The table's `unit` must suit it."""
    text = words(name)
    if re.search(_EXTREME, text.removesuffix(" min")) or re.search(_FLAG, text):
        return None
    engine_load = re.match(_all(_ENGINE, "load|output") + _none(_AUXILIARY), text)
    if engine_load and unit and known_unit("shaft_power_kw", unit):
        return FieldGuess("shaft_power_kw", unit)
    for field, pattern in _COMPILED:
        if pattern.match(text) and (unit is None or known_unit(field, unit)):
            return FieldGuess(field, unit or _unit_at_end(field, name))
    return None
