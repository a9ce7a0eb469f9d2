"""A scenario tree of the weather along a track.

Nothing is drawn at random. The children of a node sit evenly round a circle, which fixes their
mean and variance, and the circle turns slowly with position and time. So a scenario is the same
from one solve to the next, and sampling noise never moves the advice.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.sea.climatology import climate_sigmas
from twin.sea.conditions import Conditions
from twin.sea.error_model import HEIGHT, PERIOD, SPEED, WAVE_ANGLE, WIND_ANGLE
from twin.sea.lookup import look_up
from twin.sea.sea import Sea, points_of
from twin.units import HOUR_S, Floats

MIN_MEMBERS = 5  # a smaller ensemble says too little about its spread
PARTING_H = 12.0  # children move apart over this long

# Our choices. Errors belong to weather systems, which last for days and span 1,000 km or more.
ERROR_TIME_H = 60.0
ERROR_LENGTH_KM = 1500.0
TURN_RAD = 1.2  # leaves a correlation of exp(-1.2^2) = 0.24 however far apart two points are
LEVEL_SHARE = 0.6  # of the variance of the level above
# Marjanović (2026), 4.2.3.2, has 0.3 to 0.85 between wind and wave directions. Sizes are ours.
WIND_WAVE_CORRELATION = 0.7
DIRECTION_CORRELATION = 0.6
HEIGHT_PERIOD_CORRELATION = 0.6

UNKNOWN_PERIOD = 0.2  # the relative spread of a period that is not forecast. Our choice
MAX_WIND_SPREAD = 0.5  # relative: the most that a wind's error adds to an estimated height's
ESTIMATED_HEIGHT = 0.35  # of a height that is estimated from the wind
MAX_RELATIVE_SPREAD = 0.8

_EARTH_RADIUS_KM = 6371.0
_RIPPLES = 4


def scenarios(
    sea: Sea,
    lat: ArrayLike,
    lon: ArrayLike,
    time_s: ArrayLike,
    now_s: float,
    branching: Sequence[int] = (5, 3, 2),
    branch_after_h: Sequence[float] = (0, 6, 24),
) -> Conditions:
    """Returns equally likely conditions at `n` points, in arrays of shape `[prod(branching), n]`.

    Args:
        sea: The forecasts and their error model.
        lat, lon, time_s: The points, in degrees and Unix seconds. They broadcast.
        now_s: The time at the root of the tree.
        branching: How many children a node has at each level. The last level's index runs fastest.
        branch_after_h: When each level's children start to differ, in hours after `now_s`.
    """
    points, _ = points_of(lat, lon, time_s)
    rows = look_up(sea.packed, 0, points)
    count = math.prod(branching)
    drawn = np.repeat(rows[:8, None], count, axis=1)
    if count == 1:
        return Conditions(*drawn)
    ahead_h = (points[2] - now_s) / HOUR_S
    levels = [(n, after_h) for n, after_h in zip(branching, branch_after_h, strict=False) if n > 1]
    sizes = tuple(n for n, _ in levels)
    if math.prod(sizes) != count:
        raise ValueError("each level of `branching` needs its time in `branch_after_h`")
    parted = np.array([_parted(ahead_h - after_h) for _, after_h in levels])
    if levels[0][1] <= 0:
        parted[0] = 1.0  # even the present weather is not known exactly
    if sea.errors.spread.any():
        _perturb(drawn, sea, points, rows, _deviates(points, sizes, parted))
    _take_members(drawn, sea, points, rows, sizes, parted)
    return Conditions(*drawn)


def _parted(since_h: Floats) -> Floats:
    return np.sin(np.pi / 2 * np.clip(since_h / PARTING_H, 0, 1)) ** 2


@cache
def _ripples(level: int, circles: int) -> tuple[Floats, Floats, Floats]:
    """Fixed plane waves in space and time, whose sum turns each circle."""
    random = np.random.default_rng(level)
    shape = (2, circles, _RIPPLES)
    phases = random.uniform(0, 2 * np.pi, (*shape, 1))
    return random.normal(size=(*shape, 4)), phases, random.uniform(0, 2 * np.pi, (2, circles, 1))


def _deviates(points: Floats, sizes: tuple[int, ...], parted: Floats) -> NDArray[np.complex128]:
    """`[size or direction, scenario, point]`. Real parts have mean 0 and variance 1.

    So does the real part after a turn by any angle, whose cosine is then the correlation.
    """
    lat, lon = np.radians(points[:2])
    globe = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    where = np.vstack(
        [globe * _EARTH_RADIUS_KM / ERROR_LENGTH_KM, points[2] / (ERROR_TIME_H * HOUR_S)]
    )
    amplitudes = parted * np.sqrt(LEVEL_SHARE ** np.arange(len(sizes)))[:, None]
    amplitudes /= np.sqrt((amplitudes**2).sum(axis=0)).clip(1.0)
    total = np.zeros((2, 1, where.shape[1]), dtype=complex)
    for level, children in enumerate(sizes):
        parents, harmonics = total.shape[1], max((children - 1) // 2, 1)
        numbers, phases, starts = _ripples(level, parents * harmonics)
        turns = starts + TURN_RAD * np.sqrt(2 / _RIPPLES) * np.sin(numbers @ where + phases).sum(2)
        circles = np.exp(1j * turns).reshape(2, parents, harmonics, -1)
        seats = np.outer(np.arange(children), np.arange(1, harmonics + 1)) / children
        own = np.sqrt(2 / harmonics) * np.exp(2j * np.pi * seats) @ circles
        total = (total[:, :, None] + amplitudes[level] * own).reshape(2, parents * children, -1)
    return total


def _factors(deviates: Floats, relative_spread: Floats) -> Floats:
    """Log-normal, so that nothing turns negative, and with a mean of exactly 1."""
    variance = np.log1p(np.minimum(relative_spread, MAX_RELATIVE_SPREAD) ** 2)
    factors = np.exp(np.sqrt(variance) * deviates)
    return factors / factors.mean(axis=0)


def _perturb(
    drawn: Floats, sea: Sea, points: Floats, rows: Floats, deviates: NDArray[np.complex128]
) -> None:
    u, v, height_m, from_deg, period_s = rows[:5]
    wind_weight, wind_lead_h, _, wave_weight, wave_lead_h, _ = rows[8:]
    size, angle = deviates
    spread = sea.errors.spread_at
    usual_wind_ms, usual_height, usual_angle_deg = climate_sigmas(sea.packed.climate, points)

    speed_spread = spread(SPEED, wind_lead_h, height_m) / np.hypot(u, v).clip(1e-6)
    veer_deg = spread(WIND_ANGLE, wind_lead_h, height_m)
    wind = (v + 1j * u) * _factors(size.real, speed_spread)
    wind *= np.exp(1j * np.radians(veer_deg) * angle.real)
    wind += (1 - wind_weight) * usual_wind_ms * angle
    drawn[0], drawn[1] = wind.imag, wind.real

    def blended(forecast: Floats, estimated: Floats | float, unknown: Floats | float) -> Floats:
        return wave_weight * forecast + (1 - wave_weight) * (
            wind_weight * estimated + (1 - wind_weight) * unknown
        )

    size = size * np.exp(1j * math.acos(WIND_WAVE_CORRELATION))
    relative = spread(HEIGHT, wave_lead_h, height_m) / height_m.clip(1e-6)
    estimated = np.hypot(ESTIMATED_HEIGHT, speed_spread.clip(max=MAX_WIND_SPREAD))
    drawn[2] *= _factors(size.real, blended(relative, estimated, usual_height))
    size = size * np.exp(-1j * math.acos(HEIGHT_PERIOD_CORRELATION))
    relative = spread(PERIOD, wave_lead_h, height_m) / period_s
    drawn[4] *= _factors(size.real, blended(relative, UNKNOWN_PERIOD, UNKNOWN_PERIOD))
    angle = angle * np.exp(1j * math.acos(DIRECTION_CORRELATION))
    swing_deg = blended(spread(WAVE_ANGLE, wave_lead_h, height_m), veer_deg, usual_angle_deg)
    drawn[3] = (from_deg + swing_deg * angle.real) % 360


def _take_members(
    drawn: Floats, sea: Sea, points: Floats, rows: Floats, sizes: tuple[int, ...], parted: Floats
) -> None:
    """Where an ensemble covers the track, each scenario follows its node's member."""
    wind_weight, _, wind_members, wave_weight, _, wave_members = rows[8:]
    wind_share = wind_weight * (wind_members >= MIN_MEMBERS)
    wave_share = wave_weight * (wave_members >= MIN_MEMBERS) + (1 - wave_weight) * wind_share
    if not (wind_share.any() or wave_share.any()):
        return
    count = drawn.shape[1]
    members = np.array([_as_vectors(look_up(sea.packed, m, points)) for m in range(count)])
    # A node's first child keeps its member, and the others move on to members not yet used.
    followed, number, nodes = members[:1], np.zeros(count, dtype=int), 1
    for children, weight in zip(sizes, parted, strict=True):
        number += nodes * (np.arange(count) // (count // (nodes * children)) % children)
        followed, nodes = (1 - weight) * followed + weight * members[number], nodes * children
    shares = np.array([wind_share] * 2 + [wave_share] * 4)[:, None]
    mixed = shares * followed.transpose(1, 0, 2) + (1 - shares) * _as_vectors(drawn)
    drawn[[0, 1, 2, 4]] = mixed[:4]
    drawn[3] = np.degrees(np.arctan2(mixed[4], mixed[5])) % 360


def _as_vectors(rows: Floats) -> Floats:
    from_rad = np.radians(rows[3])
    return np.array([rows[0], rows[1], rows[2], rows[4], np.sin(from_rad), np.cos(from_rad)])
