"""Reads the own ship's telemetry from NMEA 0183 sentences, from any talker."""

import re
from collections.abc import Callable
from math import inf

from stream.inputs.decoding.diagnostics import Diagnostics, quoted
from stream.inputs.instruments import sentences
from stream.inputs.instruments.ais import OwnAisDecoder
from stream.inputs.instruments.nmea_clock import NmeaClock, Timed
from stream.inputs.instruments.selection import InstrumentSelector, Reading
from stream.inputs.instruments.sentences import Sentence
from stream.inputs.mapping.log_map import LogMap
from stream.inputs.mapping.units import FATHOM_M, FOOT_M
from twin.units import KNOT_MS

Fields = list[str]

_SPEEDS_MS = {"N": KNOT_MS, "M": 1.0, "K": 1 / 3.6, "S": 0.44704}
_DEPTHS_M = {"M": 1.0, "f": FOOT_M, "F": FATHOM_M}
_FIX_MODES = ("", *"ADFPR")  # and not estimated, manual, simulated or void
_NUMBER = re.compile(r" *[-+]?(\d{1,9}\.?\d*|\.\d+) *")
_AIS_RANK = 4  # it repeats the other instruments, later and more coarsely


def _number(text: str, low: float = -inf, high: float = inf) -> float | None:
    if not text:
        return None
    if not _NUMBER.fullmatch(text) or not low <= float(text) <= high:
        raise ValueError("sentences with an impossible value")
    return float(text)


def _valid(condition: object) -> None:
    if not condition:
        raise ValueError("sentences marked as not valid")


def _signed(value: float | None, letter: str, letters: str) -> float | None:
    """`value` with the sign of `letter`. `letters` is the positive one and the negative one."""
    if value is None or (value and letter not in tuple(letters)):
        return None
    return -value if letter == letters[1] else value


def _position(fields: Fields) -> dict[str, float]:
    position = {}
    for field, text, letter, letters, most in (
        ("lat", fields[0], fields[1], "NS", 90),
        ("lon", fields[2], fields[3], "EW", 180),
    ):
        if (packed := _number(text, 0, 100 * most)) is None:
            return {}
        degrees, minutes = divmod(packed, 100)
        if minutes > 60 or letter not in tuple(letters):
            raise ValueError("sentences with an impossible value")
        position[field] = (degrees + minutes / 60) * (1 if letter == letters[0] else -1)
    return position


def _bearing(fields: Fields, place: int, letter: str) -> float | None:
    return _number(fields[place], 0, 360) if fields[place + 1] == letter else None


def _measure(fields: Fields, places: tuple[int, ...], sizes: dict[str, float]) -> float | None:
    """The first value at `places` that is filled in, scaled by the unit letter after it."""
    for place in places:
        if fields[place + 1] in sizes and (value := _number(fields[place], 0)) is not None:
            return value * sizes[fields[place + 1]]
    return None


def _knots(fields: Fields, *places: int) -> float | None:
    return _measure(fields, places, {unit: size / KNOT_MS for unit, size in _SPEEDS_MS.items()})


class NmeaParser:
    """Turns NMEA lines into readings. A bad line is counted and skipped."""

    def __init__(self, log_map: LogMap, diagnostics: Diagnostics) -> None:
        self.clock = NmeaClock(log_map.time.date, diagnostics)
        self._diagnostics = diagnostics
        self._instruments = InstrumentSelector(log_map, diagnostics)
        self._ais = OwnAisDecoder(log_map.mmsi)
        self._variation: float | None = None
        self._time_s = 0.0
        self._talker = ""
        self._readers: dict[str, Callable[[Fields], None]] = {
            "RMC": self._rmc,
            "GGA": self._gga,
            "GNS": self._gns,
            "GLL": self._gll,
            "VTG": self._vtg,
            "HDT": self._hdt,
            "THS": self._ths,
            "HDG": self._hdg,
            "HDM": self._hdm,
            "VHW": self._vhw,
            "VBW": self._vbw,
            "MWV": self._mwv,
            "MWD": self._mwd,
            "MDA": self._mda,
            "VWR": self._vwr,
            "VWT": self._vwt,
            "DPT": self._dpt,
            "DBS": self._dbs,
            "DBT": self._dbt,
            "DBK": self._dbt,
            "RSA": self._rsa,
            "RPM": self._rpm,
            "XDR": self._xdr,
            "ZDA": lambda fields: None,  # the clock reads it
        }

    def _report(self, rank: int, **values: float | None) -> None:
        given = {field: value for field, value in values.items() if value is not None}
        self._instruments.report(self._time_s, self._talker, rank, given)

    def _true(self, magnetic: float | None) -> float | None:
        if magnetic is not None and self._variation is None:
            self._diagnostics.skip("magnetic bearings with no known variation")
        if magnetic is None or self._variation is None:
            return None
        return (magnetic + self._variation) % 360

    def _note_variation(self, text: str, letter: str) -> None:
        if (variation := _signed(_number(text, 0, 180), letter, "EW")) is not None:
            self._variation = variation

    def _rmc(self, f: Fields) -> None:
        _valid(f[2] == "A" and f[12] in _FIX_MODES)
        self._note_variation(f[10], f[11])
        self._report(0, **_position(f[3:]), sog_kn=_number(f[7], 0), cog_deg=_number(f[8], 0, 360))

    def _gga(self, f: Fields) -> None:
        _valid(f[6] in tuple("123459"))
        self._report(0, **_position(f[2:]))

    def _gns(self, f: Fields) -> None:
        _valid(set(f[6]) & set(_FIX_MODES))
        self._report(0, **_position(f[2:]))

    def _gll(self, f: Fields) -> None:
        _valid(f[6] in ("A", "") and f[7] in _FIX_MODES)
        self._report(0, **_position(f[1:]))

    def _vtg(self, f: Fields) -> None:
        _valid(f[9] in _FIX_MODES)
        self._report(0, sog_kn=_knots(f, 5, 7), cog_deg=_bearing(f, 1, "T"))
        if not f[1]:
            self._report(1, cog_deg=self._true(_bearing(f, 3, "M")))

    def _hdt(self, f: Fields) -> None:
        self._report(0, heading_deg=_bearing(f, 1, "T"))

    def _ths(self, f: Fields) -> None:
        _valid(f[2] == "A")
        self._report(0, heading_deg=_number(f[1], 0, 360))

    def _hdg(self, f: Fields) -> None:
        self._note_variation(f[4], f[5])
        if (compass := _number(f[1], 0, 360)) is not None:
            deviation = _signed(_number(f[2], 0, 180), f[3], "EW") or 0
            self._report(1, heading_deg=self._true(compass + deviation))

    def _hdm(self, f: Fields) -> None:
        self._report(2, heading_deg=self._true(_bearing(f, 1, "M")))

    def _vhw(self, f: Fields) -> None:
        self._report(1, stw_kn=_knots(f, 5, 7))
        self._report(
            3, heading_deg=_bearing(f, 1, "T") if f[1] else self._true(_bearing(f, 3, "M"))
        )

    def _vbw(self, f: Fields) -> None:
        _valid(f[3] == "A")
        self._report(0, stw_kn=_number(f[1]))

    def _wind(self, speed_ms: float | None, angle: float | None, apparent: bool, rank: int) -> None:
        if speed_ms is None or angle is None:
            return
        if apparent:
            self._report(rank, apparent_wind_speed_ms=speed_ms, apparent_wind_angle_deg=angle % 360)
        else:
            self._instruments.report_relative_wind(self._time_s, self._talker, speed_ms, angle)

    def _mwv(self, f: Fields) -> None:
        _valid(f[5] != "V" and f[2] in ("R", "T"))  # T is the true wind, but still off the bow
        self._wind(_measure(f, (3,), _SPEEDS_MS), _number(f[1], -180, 360), f[2] == "R", 0)

    def _vwr(self, f: Fields, apparent: bool = True) -> None:
        angle = _signed(_number(f[1], 0, 180), f[2], "RL")
        self._wind(_measure(f, (3, 5, 7), _SPEEDS_MS), angle, apparent, 1)

    def _vwt(self, f: Fields) -> None:
        self._vwr(f, apparent=False)

    def _mwd(self, f: Fields, rank: int = 0) -> None:
        direction = _bearing(f, 1, "T") if f[1] else self._true(_bearing(f, 3, "M"))
        self._report(rank, wind_speed_ms=_measure(f, (5, 7), _SPEEDS_MS), wind_from_deg=direction)

    def _mda(self, f: Fields) -> None:
        self._mwd(f[12:], rank=1)

    def _dpt(self, f: Fields) -> None:
        depth, offset = _number(f[1], 0), _number(f[2]) or 0
        if depth and offset > 0:  # a negative offset is to the keel
            self._report(0, water_depth_m=depth + offset)
        elif depth:
            self._instruments.report_sounding(self._time_s, self._talker, 1, depth)

    def _dbs(self, f: Fields) -> None:
        self._report(0, water_depth_m=_measure(f, (3, 1, 5), _DEPTHS_M) or None)

    def _dbt(self, f: Fields) -> None:
        if depth := _measure(f, (3, 1, 5), _DEPTHS_M):  # zero is no echo
            self._instruments.report_sounding(self._time_s, self._talker, 2, depth)

    def _rsa(self, f: Fields) -> None:
        _valid("A" in (f[2], f[4]))
        angles = [a for p in (1, 3) if f[p + 1] == "A" and (a := _number(f[p])) is not None]
        self._report(0, rudder_deg=sum(angles) / len(angles) if angles else None)

    def _rpm(self, f: Fields) -> None:
        _valid(f[5] == "A" and f[1] in ("S", "E"))
        if (rpm := _number(f[3])) is not None:
            field = "shaft_rpm" if f[1] == "S" else "engine_rpm"
            self._instruments.report_engine(self._time_s, field, f[2], rpm)

    def _xdr(self, f: Fields) -> None:
        for kind, value, unit, name in zip(f[1::4], f[2::4], f[3::4], f[4::4], strict=False):
            if kind == "R" and unit == "l" and name.lower().startswith("fuel") and value:
                litres_s = _number(value) or 0
                self._instruments.report_fuel_flow(self._time_s, name, litres_s / 1000)

    def _read(self, timed: Timed) -> list[Reading]:
        for self._time_s, sentence in timed:
            self._talker = sentence.talker
            try:
                if sentence.kind in ("VDM", "VDO"):
                    self._report(_AIS_RANK, **self._ais.values(sentence))
                else:
                    self._readers[sentence.kind](sentence.fields)
                self._diagnostics.read += 1
            except ValueError as cause:
                self._diagnostics.skip(str(cause), quoted(sentence.text))
        return self._instruments.take(self._time_s)

    def _is_ours(self, sentence: Sentence) -> bool:
        known = sentence.kind in self._readers or sentence.kind in ("VDM", "VDO")
        return known and not sentence.talker.startswith("P")  # a maker's own, like PGRMC

    def feed(self, line: str, now_s: float | None = None) -> list[Reading]:
        """Parses a line, and returns the readings that are now complete, which may be none.

        `now_s` is the system's POSIX time, for a live feed.
        """
        try:
            sentence = sentences.parse(line)
        except ValueError as cause:
            self._diagnostics.skip(str(cause), quoted(line.strip()), bool(line.strip()))
            return []
        if not self._is_ours(sentence):
            self._diagnostics.skip(
                "sentences of kinds that hold no telemetry", quoted(sentence.text[:6])
            )
            return []
        return self._read(self.clock.add(sentence, now_s))

    def finish(self, now_s: float | None = None) -> list[Reading]:
        """Returns the readings still buffered, for when the feed has ended or fallen silent."""
        return self._read(self.clock.give_up(now_s)) + self._instruments.take()
