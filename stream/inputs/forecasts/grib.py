"""GRIB, editions 1 and 2, message by message through cfgrib.

A message at a time, because a dataset of the whole file drops fields whose levels, steps or
grids clash, and can't tell apart two that ecCodes has no name for.
"""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import cfgrib
import eccodes
import numpy as np

from stream.inputs.forecasts import parameters
from stream.inputs.forecasts.grib_frames import check_frames
from stream.inputs.forecasts.grib_grids import REDUCED, REGULAR, Layout, layout
from stream.inputs.forecasts.parameters import Parameter
from stream.inputs.forecasts.slab import Contents, Slab
from twin.units import Floats

FAULTS = (eccodes.GribInternalError, EOFError, KeyError, ValueError)

MET_NORWAY, MET_NORWAY_WAM = 88, 127
# Generating processes. ECMWF counts the versions of AIFS from 1, and those of IFS are far higher.
AIFS_PROCESSES = range(1, 20)
# NCEP's for GFS and its wave models, and what resellers write in their place.
GFS_PROCESSES = (0, 10, 11, 81, 82, 88, 96, 255)
FIRST_LOCAL_TABLE = 128
NO_UNIT = 255
# Kinds of level, by edition: WMO table 3 and table 4.5.
SURFACE = {1: (1, 102), 2: (1, 101)}
ABOVE_GROUND = {1: (105,), 2: (102, 103)}
BELOW_SEA = 160
# Product templates for a plain value, a member or an ensemble's mean, at a time or over a span.
# The others hold probabilities, percentiles, or the part of the waves in a band of periods.
PLAIN_TEMPLATES = (0, 1, 2, 8, 11, 12, 15)

_SEEKING = threading.Lock()  # cfgrib finds a field within a message through a global switch
_THREAD_SAFE = "ECCODES_THREADS" in eccodes.codes_get_features(eccodes.CODES_FEATURES_ENABLED)
_DECODING = nullcontext() if _THREAD_SAFE else _SEEKING


def read_grib(plain: Path, path: Path) -> Contents:
    """Lists the fields of the unpacked file `plain`, without decoding them. `path` names it."""
    check_frames(plain)
    contents = Contents()
    stream = cfgrib.FileStream(str(plain), errors="raise")
    layouts: dict[str, Layout] = {}
    for offset, message in stream.items():
        name, parameter = _identify(message)
        if parameter is None:
            contents.ignored[name] = ""
            continue
        if objection := _objection(message, parameter):
            contents.ignored[name] = objection
            continue
        if parameter.quantity == "wave_from_deg" and message["centre:int"] == MET_NORWAY:
            parameter = parameter._replace(turn_deg=180)
            contents.notes.add("MET Norway's WAM gives where waves go to: turned by 180 degrees.")
        if parameter.quantity.startswith("current"):
            parameter = parameter._replace(rank=_level(message)[1])
        if (section := message["md5GridSection"]) not in layouts:
            layouts[section] = layout(message)
        grid, arrange = layouts[section]
        contents.slabs.append(
            Slab(
                path,
                name,
                parameter,
                source=_source(message),
                issued_s=_time_s(message["dataDate"], message["dataTime"]),
                valid_s=_time_s(message["validityDate"], message["validityTime"]),
                member=int(message.get("number") or 0),
                grid=grid,
                load=partial(_values, stream, offset, arrange),
            )
        )
    return contents


def _source(message: cfgrib.Message) -> str:
    """The centre, and the model unless it is the centre's main one with its wave model."""
    centre, process = str(message["centre"]), message.get("generatingProcessIdentifier")
    if centre == "ecmf" and (message.get("marsClass") == "ai" or process in AIFS_PROCESSES):
        return "ecmf aifs"
    if centre == "kwbc" and process not in GFS_PROCESSES:
        return f"kwbc process {process}"
    return centre


def _identify(message: cfgrib.Message) -> tuple[str, Parameter | None]:
    code: Any
    if message["edition"] == 1:
        code = message["indicatorOfParameter"]
        # MET Norway keeps the WMO's numbers in a table of its own.
        wmo = message["table2Version"] < FIRST_LOCAL_TABLE or message["centre:int"] == MET_NORWAY
        parameter = parameters.GRIB1.get(code) if wmo else None
        if message["table2Version"] == parameters.HARMONIE_TABLE:
            parameter = parameters.HARMONIE.get(code)
    else:
        keys = ("discipline:int", "parameterCategory:int", "parameterNumber:int")
        numbers = tuple(message.get(key) for key in keys)
        code, parameter = "/".join(map(str, numbers)), parameters.GRIB2.get(numbers)
    name = message["shortName"]
    parameter = parameter or parameters.SHORT_NAMES.get(name)
    return f"parameter {code}" if name in ("unknown", "~") else name, parameter


def _level(message: cfgrib.Message) -> tuple[int, float]:
    key = "indicatorOfTypeOfLevel" if message["edition"] == 1 else "typeOfFirstFixedSurface"
    kind = message[f"{key}:int"]
    return kind, 0.0 if kind in SURFACE[message["edition"]] else message["level:float"]


def _objection(message: cfgrib.Message, parameter: Parameter) -> str:
    """Why a message with the right code is not the field that it seems to be."""
    edition = message["edition"]
    if message.get("indicatorOfUnitOfTimeRange:int") == NO_UNIT:  # ecCodes would never date it
        return "its step has no unit of time"
    kind, level = _level(message)
    at_surface = kind in SURFACE[edition] or (kind in ABOVE_GROUND[edition] and level == 0)
    if parameter.quantity.startswith("wind"):
        if not (
            at_surface or (kind in ABOVE_GROUND[edition] and level == parameters.WIND_HEIGHT_M)
        ):
            return "wind that is not at 10 m"
    elif parameter.quantity.startswith("current"):
        if not (at_surface or (kind == BELOW_SEA and level <= parameters.DEEPEST_CURRENT_M)):
            return "current below the surface"
    elif edition == 2 and kind == 241:  # NCEP's "ordered sequence"
        return "one partition of the waves"
    if (
        message.get("productDefinitionTemplateNumber", 0) not in PLAIN_TEMPLATES
        or message.get("derivedForecast:int", 0) not in (0, 1)
        or message["stepType"] not in ("instant", "avg")
        or message.get("dataType") in ("es", "ep")
    ):
        return "a statistic or a part, not the value itself"
    if message["gridType"] not in REGULAR + REDUCED:
        return f"on a {message['gridType']} grid: regrid it to latitude and longitude"
    if (
        parameter.quantity == "wave_from_deg"
        and message["centre:int"] == MET_NORWAY
        and message["generatingProcessIdentifier"] != MET_NORWAY_WAM
    ):
        return "a direction that may be either to or from"
    return ""


def _time_s(date: int, time: int) -> float:
    day = datetime(date // 10000, date // 100 % 100, date % 100, tzinfo=UTC)
    return day.timestamp() + time // 100 * 3600 + time % 100 * 60


def _values(stream: cfgrib.FileStream, offset: Any, arrange: Callable[[Floats], Floats]) -> Floats:
    with _SEEKING:
        message = stream[offset]
    with _DECODING:
        return arrange(np.array(message["values"], dtype=float, ndmin=1, copy=None))
