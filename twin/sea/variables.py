"""The forecast variables, and the 16-bit codes that hold them in memory and in tiles."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.compiled import compiled
from twin.units import DAY_S, HOUR_S, Floats

Codes = NDArray[np.int16]
Index = int | np.intp
Indices = NDArray[np.intp]
MISSING = -32768


class Persistence(NamedTuple):
    """How long one time step of a variable remains usable, in seconds."""

    hold_s: float  # it stands as it is for this long either side,
    fade_s: float  # then fades to the default over this long
    gap_s: float  # steps further apart than this are not interpolated


WEATHER_PERSISTENCE = Persistence(hold_s=3 * HOUR_S, fade_s=DAY_S, gap_s=DAY_S)
OCEAN_PERSISTENCE = Persistence(
    hold_s=DAY_S, fade_s=7 * DAY_S, gap_s=32 * DAY_S
)  # eddies last for weeks


class Variable(NamedTuple):
    """A forecast variable's name for people, its resolution and its possible range."""

    label: str
    codes_per_unit: float
    lowest: float  # a value outside these bounds is no weather on Earth, and counts as missing
    highest: float
    persistence: Persistence = WEATHER_PERSISTENCE


# In the order of `Conditions`, and then ice.
VARIABLES = {
    "wind_u_ms": Variable("eastward wind", 200, -150, 150),
    "wind_v_ms": Variable("northward wind", 200, -150, 150),
    "wave_height_m": Variable("wave height", 1000, 0, 32),
    "wave_from_deg": Variable("wave direction", 50, -360, 720),
    "wave_period_s": Variable("wave period", 500, 0.1, 60),
    "current_u_ms": Variable("eastward current", 2000, -15, 15, OCEAN_PERSISTENCE),
    "current_v_ms": Variable("northward current", 2000, -15, 15, OCEAN_PERSISTENCE),
    "ice_fraction": Variable("ice cover", 1000, 0, 1.01, OCEAN_PERSISTENCE),
}
CONDITION_VARIABLES = tuple(VARIABLES)[:7]
WEATHER_VARIABLES = tuple(VARIABLES)[:5]  # wind and waves
# NumPy integers, because Numba compiles a function afresh for each Python constant passed to it.
WIND_U, WIND_V, WAVE_HEIGHT, WAVE_FROM, WAVE_PERIOD, CURRENT_U, CURRENT_V, ICE = np.arange(8)
FULL_CIRCLE = int(360 * VARIABLES["wave_from_deg"].codes_per_unit)

# Peak period over each mean period, from the moments of a JONSWAP spectrum with gamma = 3.3.
PEAK_RATIO = {"peak": 1.0, "energy": 1.107, "mean": 1.199, "zero-crossing": 1.286}


def encode(variable: str, values: ArrayLike) -> Codes:
    """The 16-bit codes of `values`. NaN, masked and impossible values become `MISSING`."""
    values = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    codes = np.empty(values.shape, np.int16)
    if size := values.size:
        flat = values.reshape(1, size)
        encode_plane(variable, flat, np.arange(1), np.arange(size), codes.reshape(1, size))
    return codes


def encode_plane(
    variable: str, values: ArrayLike, rows: Indices, columns: Indices, codes: Codes
) -> None:
    """Fills `codes` from `values[rows][:, columns]`."""
    kind = VARIABLES[variable]
    plane = np.require(values, float, ["C", "W"])
    if rows.max() >= plane.shape[0] or columns.max() >= plane.shape[1]:
        raise ValueError(f"{plane.shape} values are too few for their grid")
    bounds = float(kind.lowest), float(kind.highest)
    circle = FULL_CIRCLE if variable == "wave_from_deg" else 0
    _encode(plane, rows, columns, float(kind.codes_per_unit), *bounds, circle, codes)


@compiled(nogil=True)
def _encode(
    plane: Floats,
    rows: Indices,
    columns: Indices,
    codes_per_unit: float,
    lowest: float,
    highest: float,
    circle: int,
    codes: Codes,
) -> None:
    """A row is coded in its own order first, and with no branch, so that the loop vectorises."""
    line = np.empty(plane.shape[1], np.int16)
    for i in range(rows.size):
        row = plane[rows[i]]
        for j in range(line.size):
            code = np.rint(row[j] * codes_per_unit)
            code += circle if code < 0 else -circle if code > circle else 0
            line[j] = np.int32(code if lowest <= row[j] <= highest else MISSING)
        for j in range(columns.size):
            codes[i, j] = line[np.uintp(columns[j])]


def decode(variable: str, codes: Codes) -> Floats:
    """The values of `codes` in the variable's unit, with NaN for `MISSING`."""
    return np.where(codes == MISSING, np.nan, codes / VARIABLES[variable].codes_per_unit)


def possible(variable: str, codes: Codes) -> bool:
    """Whether `encode` could have made these codes. Compiled lookups rely on it."""
    if variable not in VARIABLES:
        return False
    kind = VARIABLES[variable]
    bounds = (0, 360) if variable == "wave_from_deg" else (kind.lowest, kind.highest)
    lowest, highest = (round(bound * kind.codes_per_unit) for bound in bounds)
    return bool(codes.max() <= highest and not ((codes < lowest) & (codes != MISSING)).any())
