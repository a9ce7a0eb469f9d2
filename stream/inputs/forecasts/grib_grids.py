"""From a GRIB message's run of values to rows and columns."""

from collections.abc import Callable

import numpy as np
from cfgrib import Message

from stream.inputs.forecasts.slab import FileGrid, check_nodes
from twin.units import Floats

Layout = tuple[FileGrid, Callable[[Floats], Floats]]
REGULAR = ("regular_ll", "regular_gg")
REDUCED = ("reduced_ll", "reduced_gg")


def layout(message: Message) -> Layout:
    """A GRIB message's grid, and a function that arranges its values as `[lat, lon]`.

    Its stated increments can't be trusted: zyGrib writes a wrong one. Nor can the sorted
    longitudes that cfgrib's datasets use, which shift the data on a grid across 180 degrees.
    """
    check_nodes(message["numberOfDataPoints"])
    if message["gridType"] in REDUCED:
        return _reduced(*(np.array(message[key], ndmin=1) for key in ("latitudes", "longitudes")))
    rows, columns = message["Nj"], message["Ni"]
    check_nodes(rows * columns)
    first_lat, last_lat, first_lon, last_lon = (
        message[f"{axis}Of{end}GridPointInDegrees"]
        for axis in ("latitude", "longitude")
        for end in ("First", "Last")
    )
    lat = np.linspace(first_lat, last_lat, rows)
    if message["gridType"] == "regular_gg":
        lat = np.sort(message["distinctLatitudes"])[:: 1 if last_lat > first_lat else -1]
    way = -1 if message["iScansNegatively"] else 1
    span_deg = way * (last_lon - first_lon) % 360 or 360
    lon = np.linspace(first_lon, first_lon + way * span_deg, columns)
    by_columns = bool(message.get("jPointsAreConsecutive"))
    zigzag = bool(message.get("alternativeRowScanning"))

    def arrange(values: Floats) -> Floats:
        runs = values.reshape((columns, rows) if by_columns else (rows, columns))
        if zigzag:
            runs[1::2] = runs[1::2, ::-1]
        return runs.T if by_columns else runs

    return FileGrid.of(lat, lon), arrange


def _reduced(lat: Floats, lon: Floats) -> Layout:
    """Each column takes the nearest node of its row.

    There are two columns to a node on the longest row. So both columns beside a node hold its
    value, and a lookup at the node gives that value exactly.
    """
    starts = np.flatnonzero(np.r_[True, np.diff(lat) != 0])
    rows = np.split(np.arange(lat.size), starts[1:])
    longest = np.unwrap(lon[max(rows, key=len)], period=360)
    step_deg = np.ptp(longest) / max(longest.size - 1, 1)
    wraps = np.ptp(longest) + 1.5 * step_deg > 360
    count = 2 * longest.size if wraps else 2 * longest.size - 1
    check_nodes(count * len(rows))
    columns = longest.min() + np.arange(count) * (360 / count if wraps else step_deg / 2)
    nearest = np.empty((len(rows), count), dtype=np.int32)
    for row, nodes in zip(nearest, rows, strict=True):
        east_deg = (lon[nodes] - columns[0]) % 360
        order = np.argsort(east_deg)
        circle = np.r_[east_deg[order[-1]] - 360, east_deg[order], east_deg[order[0]] + 360]
        found = np.searchsorted((circle[1:] + circle[:-1]) / 2, columns - columns[0])
        row[:] = nodes[order[(found - 1) % nodes.size]]
    return FileGrid.of(lat[starts], columns), lambda values: values[nearest]
