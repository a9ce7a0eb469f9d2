"""Checks the lengths in a GRIB file before ecCodes trusts them.

It hangs on a section of length zero, which is what a hole in a download reads as, and overruns
its memory on other wrong lengths. Octets are those of the WMO's Manual on Codes, FM 92.
"""

import mmap
import re
from pathlib import Path

from stream.inputs.forecasts.slab import check_nodes
from twin.errors import InputError

_START = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)
_END = b"7777"
_SCALED_LENGTH = 0x800000  # ECMWF's mark on an edition 1 message too long for three octets
_SHORTEST = {1: 21, 2: 5, 3: 14, 4: 9, 5: 11, 6: 6, 7: 5}  # of each section in edition 2
_SIMPLE_PACKING, _OWN_BITMAP = 0, 0


def check_frames(path: Path) -> None:
    """Raises `InputError` if any message in the GRIB file is truncated or has a wrong length."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as raw:
        end = 0
        while found := _START.search(raw, end):
            start, edition = found.start(), found[0][7]
            length = _number(raw, start + 4, 3) if edition == 1 else _number(raw, start + 8, 8)
            if edition == 1 and length & _SCALED_LENGTH:
                return
            end = start + length
            if end > len(raw):
                raise InputError(f"it is truncated, in the message at byte {start:,}")
            sound = _sound_edition_1 if edition == 1 else _sound_edition_2
            if length < 16 or raw[end - 4 : end] != _END or not sound(raw, start, end - 4):
                raise InputError(f"it is truncated or damaged, in the message at byte {start:,}")
        if (tail := raw[end : end + 4]) and b"GRIB".startswith(tail):
            raise InputError("it is truncated, at the start of a message")


def _number(raw: mmap.mmap, start: int, octets: int) -> int:
    return int.from_bytes(raw[start : start + octets])


def _sound_edition_1(raw: mmap.mmap, start: int, end: int) -> bool:
    at, flags = start + 8, raw[start + 15]
    for present in (True, flags & 0x80, flags & 0x40, True):  # product, grid, bitmap and data
        if present:
            length = _number(raw, at, 3)
            at += length
            if length < 6 or at > end:
                return False
    return True


def _sound_edition_2(raw: mmap.mmap, start: int, end: int) -> bool:
    at, nodes, data_bits = start + 16, 0, 0
    while at < end:
        length, section = _number(raw, at, 4), raw[at + 4]
        if section not in _SHORTEST or not _SHORTEST[section] <= length <= end - at:
            return False
        if section == 3:
            check_nodes(nodes := _number(raw, at + 6, 4))
        elif section == 5:
            values, simple = _number(raw, at + 5, 4), _number(raw, at + 9, 2) == _SIMPLE_PACKING
            data_bits = values * _number(raw, at + 19, 1) * simple
            if values > nodes:
                return False
        elif section in (6, 7):
            bitmap_bits = 8 + nodes * (raw[at + 5] == _OWN_BITMAP)
            if 8 * (length - 5) < (bitmap_bits if section == 6 else data_bits):
                return False
        at += length
    return True
