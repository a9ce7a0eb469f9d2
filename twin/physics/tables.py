"""A ship's speed and fuel laws as one flat array, and the compiled functions that read it.

Resistance is calm water plus wind plus waves, and the propeller turns it into power. Each part
rises with speed whatever numbers `pack` is given, so more power never gives less speed.
"""

import math

import numpy as np

from twin.compiled import compiled
from twin.physics.propeller import Drive, drive_power_w
from twin.physics.waves import eased_square
from twin.physics.wind import blendermann
from twin.units import KNOT_MS, Floats

# Where the tables stand: shares of the service speed and of MCR, and waves' angles and periods.
SPEED_SHARES = np.linspace(0, 1.6, 97)
LOADS = np.linspace(0, 1.2, 61)
WAVE_SECTORS = 24
WAVE_PERIODS_S = np.linspace(2, 22, 27)
# Where a ship's own factors on the resistance in waves stand, if it has any.
FACTOR_ANGLES_DEG = np.linspace(0, 180, 13)
FACTOR_PERIODS_S = np.geomspace(3, 20, 7)
FACTOR_HEIGHTS = np.linspace(0, 3.2, 17) ** 2  # over the knee
FACTOR_SPEED_SHARES = (0.5, 1.0)
MIN_SPEED_KN = 0.3  # what is left of the speed when the weather would stop the ship

_SPEEDS, _LOADS, _PERIODS = len(SPEED_SHARES), len(LOADS), len(WAVE_PERIODS_S)
_FIRST_PERIOD_S, _PERIOD_STEP_S = WAVE_PERIODS_S[0], WAVE_PERIODS_S[1] - WAVE_PERIODS_S[0]
_TOP_SHARE = SPEED_SHARES[-1]  # beyond which the calm curve holds no more of the still air's drag
_LOSS, _SLIP, _DRAG, _OBLIQUE, _KNEE_M, _EASING = range(6)
_PER_MS, _PER_KW, _SERVICE_MS, _SERVICE_W, _CROSSWIND, _CALM = range(6, 12)
_FUEL = _CALM + _SPEEDS
_WAVES = _FUEL + _LOADS
_FACTORS = _WAVES + 2 * (WAVE_SECTORS + 1) * _PERIODS
_FACTOR_SHAPE = len(FACTOR_ANGLES_DEG), len(FACTOR_PERIODS_S), len(FACTOR_HEIGHTS)

Pair = tuple[float, float]


def pack(
    service_ms: float,
    mcr_kw: float,
    drive: Drive,
    calm_n: Floats,
    fuel_kg_h: Floats,
    wind: tuple[float, float],
    waves_n_m2: Floats,
    high_seas: tuple[float, float],
    wave_factors: Floats | None = None,
    crosswind_kg_m: float = 0.0,
) -> Floats:
    """A ship's laws as the flat array that this module's functions read.

    `calm_n` is given at `SPEED_SHARES` and `fuel_kg_h` at `LOADS`.
    `wind` is Blendermann's drag and oblique gain. `waves_n_m2[angle, period]` holds two values,
    at rest and at the service speed. `high_seas` is the knee and the easing of `eased_square`.
    `wave_factors` multiply the resistance in waves, on the grid of the `FACTOR_` constants.
    `crosswind_kg_m` is the drag of drift and rudder, over the square of the wind from abeam.
    """
    speeds_ms = SPEED_SHARES * service_ms
    # The calm curve includes the drag of still air, which a following wind takes away again.
    calm_n = _rising(calm_n, 1.5 * wind[0] * speeds_ms**2)
    fuel_kg_h = _rising(fuel_kg_h, 0.1 * LOADS * fuel_kg_h.max())
    at_rest = np.maximum(waves_n_m2[..., 0], 0)
    for_each_ms = np.maximum(waves_n_m2[..., 1] - at_rest, 0) / service_ms
    service_w = drive_power_w(*drive, service_ms, np.interp(service_ms, speeds_ms, calm_n))
    steps = 1 / speeds_ms[1], 1 / (LOADS[1] * mcr_kw)
    head = [*drive, *wind, *high_seas, *steps, service_ms, service_w, crosswind_kg_m]
    waves = np.stack([at_rest, for_each_ms], -1).ravel()
    factors = np.zeros(0) if wave_factors is None else wave_factors.ravel()
    return np.concatenate([head, calm_n, fuel_kg_h, waves, factors])


def _rising(values: Floats, slowest: Floats) -> Floats:
    """`values`, lowered where needed below its middle and raised above, to rise as `slowest`."""
    surplus, middle = values - slowest, len(values) // 2
    surplus[middle:] = np.maximum.accumulate(surplus[middle:])
    surplus[middle::-1] = np.minimum.accumulate(surplus[middle::-1])
    return np.maximum(surplus, 0) + slowest


@compiled(inline="always")
def _spline(packed: Floats, start: int, size: int, place: float) -> tuple[float, float]:
    """The value and slope of a quadratic B-spline: smooth, and rising where its table rises."""
    node = int(min(max(1.0, place + 0.5), size - 2.0))
    before, here, after = packed[start + node - 1], packed[start + node], packed[start + node + 1]
    along = place - node + 0.5
    within = min(max(along, 0.0), 1.0)
    bend = after - 2 * here + before
    slope = here - before + bend * within
    return 0.5 * (before + here - bend * within * within) + slope * along, slope


@compiled(inline="always")
def _wave_factors(packed: Floats, turns: float, period_s: float, height_m: float) -> Pair:
    """At the two `FACTOR_SPEED_SHARES`, for a sea that many half-turns off the bow."""
    angles, periods, heights = _FACTOR_SHAPE
    period = math.log(max(period_s / FACTOR_PERIODS_S[0], 1.0))
    period /= math.log(FACTOR_PERIODS_S[1] / FACTOR_PERIODS_S[0])
    height = math.sqrt(max(0.0, height_m / packed[_KNEE_M] / FACTOR_HEIGHTS[1]))
    a, p, h = turns * (angles - 1), min(period, periods - 1.0), min(height, heights - 1.0)
    a0, p0, h0 = min(int(a), angles - 2), min(max(int(p), 0), periods - 2), min(int(h), heights - 2)
    slow = fast = 0.0
    for corner in range(8):
        i, j, k = a0 + (corner & 1), p0 + (corner >> 1 & 1), h0 + (corner >> 2)
        weight = (1 - abs(a - i)) * (1 - abs(p - j)) * (1 - abs(h - k))
        cell = _FACTORS + 2 * ((i * periods + j) * heights + k)
        slow, fast = slow + weight * packed[cell], fast + weight * packed[cell + 1]
    return slow, fast


@compiled(inline="always")
def _weather(
    packed: Floats,
    heading_deg: float,
    wind_u: float,
    wind_v: float,
    wave_height: float,
    wave_from: float,
    wave_period: float,
) -> tuple[float, float, float, float]:
    """The wind from ahead and abeam, and the waves' resistance at rest and for each m/s."""
    east, north = math.sin(math.radians(heading_deg)), math.cos(math.radians(heading_deg))
    turns = (wave_from - heading_deg) / 360
    sector = max(0.0, abs(turns - np.floor(turns + 0.5)) * 2 * WAVE_SECTORS)
    period = min(max(0.0, (wave_period - _FIRST_PERIOD_S) / _PERIOD_STEP_S), _PERIODS - 1.0)
    row, column = min(int(sector), WAVE_SECTORS - 1), min(int(period), _PERIODS - 2)
    at_rest = for_each_ms = 0.0
    for i in range(2):
        for j in range(2):
            weight = (1 - abs(sector - row - i)) * (1 - abs(period - column - j))
            cell = _WAVES + 2 * ((row + i) * _PERIODS + column + j)
            at_rest += weight * packed[cell]
            for_each_ms += weight * packed[cell + 1]
    if len(packed) > _FACTORS:
        # A new line through the two corrected points, which still does not fall with the speed.
        slow, fast = _wave_factors(packed, sector / WAVE_SECTORS, wave_period, wave_height)
        slow_ms = FACTOR_SPEED_SHARES[0] * packed[_SERVICE_MS]
        fast_ms = FACTOR_SPEED_SHARES[1] * packed[_SERVICE_MS]
        slow, fast = (
            slow * (at_rest + for_each_ms * slow_ms),
            fast * (at_rest + for_each_ms * fast_ms),
        )
        for_each_ms = max(fast - slow, 0.0) / (fast_ms - slow_ms)
        at_rest = (slow + fast - for_each_ms * (slow_ms + fast_ms)) / 2
    ahead, abeam = -wind_u * east - wind_v * north, wind_u * north - wind_v * east
    square_m2 = eased_square(wave_height, packed[_KNEE_M], packed[_EASING])
    return ahead, abeam, at_rest * square_m2, for_each_ms * square_m2


@compiled
def resistances_at(
    packed: Floats,
    speed_ms: float,
    heading_deg: float,
    wind_u: float,
    wind_v: float,
    wave_height: float,
    wave_from: float,
    wave_period: float,
) -> tuple[float, float, float]:
    """Newtons from calm water, from the wind and from the waves."""
    ahead, abeam, at_rest, for_each_ms = _weather(
        packed, heading_deg, wind_u, wind_v, wave_height, wave_from, wave_period
    )
    calm_n, _ = _spline(packed, _CALM, _SPEEDS, speed_ms * packed[_PER_MS])
    air_n = blendermann(packed[_DRAG], packed[_OBLIQUE], speed_ms + ahead, abeam)
    air_n += packed[_CROSSWIND] * abeam**2
    still_ms = min(speed_ms, _TOP_SHARE * packed[_SERVICE_MS])
    return calm_n, air_n - packed[_DRAG] * still_ms**2, at_rest + for_each_ms * speed_ms


@compiled(error_model="numpy")
def speed_at(
    packed: Floats,
    power_kw: float,
    heading_deg: float,
    wind_u: float,
    wind_v: float,
    wave_height: float,
    wave_from: float,
    wave_period: float,
    calm: float = 1.0,
    wind: float = 1.0,
    waves: float = 1.0,
) -> float:
    """Knots through the water. The last three arguments multiply the parts of the resistance."""
    ahead, abeam, at_rest, for_each_ms = _weather(
        packed, heading_deg, wind_u, wind_v, wave_height, wave_from, wave_period
    )
    drag, slip = wind * packed[_DRAG], packed[_SLIP]
    crosswind_n = wind * packed[_CROSSWIND] * abeam**2
    push = max(power_kw, 1e-3) * 1000 / packed[_LOSS]
    # The unknown is the speed through the propeller's disc, from which both the thrust and the
    # ship's speed follow without a root. Newton's method, kept inside a bracket.
    lag = 0.25 * slip * push
    low, high, last_step, top = 0.0, np.inf, 0.0, _TOP_SHARE * packed[_SERVICE_MS]
    share = push * packed[_LOSS] / packed[_SERVICE_W]
    guess = packed[_SERVICE_MS] * math.sqrt(math.sqrt(share)) * 0.92
    through = 0.5 * (guess + math.sqrt(guess * guess + slip * push / guess))
    for _ in range(60):
        inverse = 1 / through
        speed = through - lag * inverse * inverse
        calm_n, slope = _spline(packed, _CALM, _SPEEDS, speed * packed[_PER_MS])
        air_n = blendermann(drag, packed[_OBLIQUE], speed + ahead, abeam)
        excess = calm * calm_n + waves * (at_rest + for_each_ms * speed) - push * inverse
        still = min(max(speed, 0.0), top)
        excess += air_n + crosswind_n - drag * still**2
        if excess > 0:
            high = through
        else:
            low = through
        gradient = calm * slope * packed[_PER_MS] + waves * for_each_ms
        gradient += 2 * drag * (abs(speed + ahead) + 0.3 * abs(abeam) - still * (speed < top))
        gradient = gradient * (1 + 2 * lag * inverse**3) + push * inverse * inverse
        step = excess / gradient
        through -= step
        if abs(step) < 1e-6:
            break
        # On the hump of a small craft's curve, Newton's steps can go back and forth for ever.
        circling = step * last_step < 0 and abs(step) > 0.5 * abs(last_step)
        if circling or not low < through < high:
            through = 0.5 * (low + min(high, 3 * low + 100))
        last_step = step
    speed_kn = (through - lag / (through * through)) / KNOT_MS
    if speed_kn >= 3 * MIN_SPEED_KN:
        return speed_kn
    return MIN_SPEED_KN * (1 + 2 * math.exp((speed_kn / MIN_SPEED_KN - 3) / 2))


@compiled
def fuel_at(packed: Floats, power_kw: float) -> float:
    """The propulsion engines' fuel flow in kg/h at a shaft power."""
    return _spline(packed, _FUEL, _LOADS, max(power_kw, 0.0) * packed[_PER_KW])[0]


@compiled
def power_for(packed: Floats, speed_ms: float, resistance_n: float) -> float:
    """The kW that overcome a resistance at a speed."""
    return drive_power_w(packed[_LOSS], packed[_SLIP], speed_ms, resistance_n) / 1000


@compiled
def speeds_at(packed: Floats, rows: Floats) -> Floats:
    """The speed through the water in knots, for each column of `speed_at`'s arguments in `rows`."""
    speeds_kn = np.empty(rows.shape[1])
    for i in range(len(speeds_kn)):
        power, heading, u, v, height, source, period, calm, wind, waves = rows[:, i]
        speeds_kn[i] = speed_at(
            packed, power, heading, u, v, height, source, period, calm, wind, waves
        )
    return speeds_kn


@compiled
def resistances_for(packed: Floats, rows: Floats) -> Floats:
    """`resistances_at` for each column of `rows`, as three rows."""
    parts_n = np.empty((3, rows.shape[1]))
    for i in range(rows.shape[1]):
        speed, heading, u, v, height, source, period = rows[:, i]
        parts_n[:, i] = resistances_at(packed, speed, heading, u, v, height, source, period)
    return parts_n


@compiled
def powers_at(packed: Floats, rows: Floats) -> Floats:
    """The kW for each column of `rows`, which holds the arguments of `resistances_at`."""
    powers_kw = np.empty(rows.shape[1])
    for i in range(len(powers_kw)):
        speed, heading, u, v, height, source, period = rows[:, i]
        calm, wind, waves = resistances_at(packed, speed, heading, u, v, height, source, period)
        powers_kw[i] = power_for(packed, speed, calm + wind + waves)
    return powers_kw


@compiled
def fuels_at(packed: Floats, powers_kw: Floats) -> Floats:
    """`fuel_at` for each power."""
    flows_kg_h = np.empty(len(powers_kw))
    for i in range(len(powers_kw)):
        flows_kg_h[i] = fuel_at(packed, powers_kw[i])
    return flows_kg_h
