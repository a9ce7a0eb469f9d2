"""Sails a track again, through a twin and in the weather as it turned out.

Each result has a value for several ships: first the twin's best estimate, and then draws from its
uncertainty, each in its own draw of the weather's error.
"""

from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from control.chart.geodesy import bearing_deg, between, legs_nm, subdivide, unit_vectors
from twin.performance import Factors, Performance, ShipSamples
from twin.sea.conditions import Conditions
from twin.sea.sea import Sea
from twin.ship import Ship
from twin.units import HOUR_S, KNOT_MS, Floats

STEP_NM = 6.0  # about half an hour, in which the weather hardly changes
# The error of the wave height in an analysis or a forecast's first hours: its sigma as a share of
# the height, and the distance and time over which it changes. See docs/forecasts.md.
HEIGHT_ERROR, ERROR_SCALE_NM, ERROR_SCALE_S = 0.1, 300.0, 24 * HOUR_S
_EARTH_RADIUS_NM, _ERROR_TERMS = 3440.0, 12
_LOADS = np.geomspace(0.005, 2.0, 28)  # of MCR, between which speeds are interpolated
# One voyage teaches what weather costs at the power that she ran at, and the master runs at others.
# By the twin's physics, more power wins back part of the loss. By the speed-loss curves of weather
# routing, she loses the same knots at any power. These are the weight of the second and its sigma,
# as sized on the tuning voyages.
SAME_KNOTS, SAME_KNOTS_ERROR = 0.7, 0.25
SHIP_SPREAD = 0.5  # of the twin's sigmas, which allow for seas unlike those that she has just met
_MOST_SLOWING = 2.0  # of the calm speed, beyond which the loss is a share, lest she lose it all
_CALM = Conditions(*np.reshape([0.0, 0.0, 0.0, 0.0, 8.0, 0.0, 0.0, 1.0], (-1, 1, 1, 1)))
_TUNING_PASSES, _ON_TIME_S = 6, 20.0

# From a step, the ships' times, their speed over the ground at each load, and their one setting:
# the logarithm of each ship's load.
Policy = Callable[[int, Floats, Floats, Floats], Floats]


class Steps(NamedTuple):
    """A track cut into short steps. `leg` is the leg of the track that each is part of."""

    lat: Floats  # of the step's middle
    lon: Floats
    course_deg: Floats
    length_nm: Floats
    leg: np.ndarray
    share: Floats  # of its leg

    @classmethod
    def along(cls, lat: Floats, lon: Floats) -> Self:
        """Cuts the great circles between these points into steps of at most `STEP_NM`."""
        lengths_nm = legs_nm(lat, lon)
        counts = np.maximum(np.ceil(lengths_nm / STEP_NM), 1).astype(np.int64)
        leg, part = subdivide(counts)
        ends = lat[leg], lon[leg], lat[leg + 1], lon[leg + 1]
        middle = between(*ends, (part + 0.5) / counts[leg])
        course_deg = bearing_deg(*middle, *ends[2:])
        return cls(*middle, course_deg, (lengths_nm / counts)[leg], leg, 1 / counts[leg])


class Resailed(NamedTuple):
    """The outcome of sailing a track again: the best estimate first, then each random draw."""

    fuel_t: Floats  # for propulsion
    arrival_s: Floats
    highest_sea_m: Floats


def _interpolate(x: Floats, xs: Floats, ys: Floats) -> Floats:
    """`np.interp` along the last axis, for each of the leading ones. `xs` rises."""
    xs, ys = np.broadcast_arrays(xs, ys)
    place = np.clip((xs < x[..., None]).sum(axis=-1, keepdims=True) - 1, 0, xs.shape[-1] - 2)
    x0, x1, y0, y1 = (
        np.take_along_axis(a, place + n, -1)[..., 0] for a in (xs, ys) for n in (0, 1)
    )
    return y0 + np.clip((x - x0) / np.maximum(x1 - x0, 1e-9), 0, 1) * (y1 - y0)


class Resailer:
    """Sails tracks again through a twin and past weather, with `draws` random variations.

    Args:
        usual_kw: The power about which the twin has lately learned.
    """

    def __init__(
        self, ship: Ship, performance: Performance, sea: Sea, usual_kw: float, draws: int
    ) -> None:
        self._ship, self._performance, self._sea = ship, performance, sea
        self._powers_kw = np.append(ship.mcr_kw * _LOADS, usual_kw)
        drawn = performance.sample(max(draws, 2), SHIP_SPREAD)
        overall = Factors(*(np.append(1.0, factor[:draws]) for factor in drawn.overall))
        shapes = np.concatenate([0 * drawn.shapes[:1], drawn.shapes[:draws]])
        self._ships = ShipSamples(overall, drawn.heights_m, shapes)
        self.count = 1 + draws
        # Random Fourier features, which make a smooth field of errors in space and time.
        random, size = np.random.default_rng(0), (self.count, 1, _ERROR_TERMS)
        self._waves, self._phases = random.normal(size=(*size, 4)), random.uniform(0, 7, size)
        self._amplitudes = np.append(0.0, [HEIGHT_ERROR * np.sqrt(2 / _ERROR_TERMS)] * draws)

        scores = [NormalDist().inv_cdf((n + 0.5) / draws) for n in random.permutation(draws)]
        self._same_knots = SAME_KNOTS + SAME_KNOTS_ERROR * np.array([0.0, *scores])[:, None, None]
        factors = self._ships.factors(_CALM, 0.0)
        self._calm_kn = performance.speed_kn(self._powers_kw, _CALM, 0.0, factors)

    def _weather(self, lat: Floats, lon: Floats, time_s: Floats) -> Conditions:
        """The weather that each ship meets, with the ships along the first of two axes."""
        lat, lon, time_s = np.broadcast_arrays(lat, lon, time_s + np.zeros((self.count, 1)))
        place = unit_vectors(lat, lon) * _EARTH_RADIUS_NM / ERROR_SCALE_NM
        where = np.concatenate([place, time_s[..., None] / ERROR_SCALE_S], axis=-1)
        angles = (where[:, :, None] * self._waves).sum(axis=-1) + self._phases
        gain = np.exp(self._amplitudes[:, None] * np.cos(angles).sum(axis=-1))
        sea = self._sea.at(lat, lon, time_s)
        wind = {"wind_u_ms": sea.wind_u_ms * gain**0.5, "wind_v_ms": sea.wind_v_ms * gain**0.5}
        return sea._replace(wave_height_m=sea.wave_height_m * gain, **wind)

    def _water_speeds_kn(self, sea: Conditions, heading_deg: Floats) -> Floats:
        """By ship, step and load: the speed through the water. It is the twin's at `usual_kw`."""
        calm_kn, powers_kw = self._calm_kn, self._powers_kw
        factors = self._ships.factors(sea, heading_deg)
        lost = np.log(calm_kn / self._performance.speed_kn(powers_kw, sea, heading_deg, factors))
        same_knots = lost[..., -1:] * np.minimum(calm_kn[..., -1:] / calm_kn, _MOST_SLOWING)
        lost += self._same_knots * (same_knots - lost)
        return np.maximum.accumulate((calm_kn * np.exp(-lost))[..., :-1], axis=-1)

    def _ground_speeds_kn(self, sea: Conditions, course_deg: Floats) -> Floats:
        """By ship, step and load: the speed along the course, steering up against the current."""
        sea, course = (
            Conditions(*(each[..., None] for each in sea)),
            np.radians(course_deg)[:, None],
        )
        along_kn = (sea.current_u_ms * np.sin(course) + sea.current_v_ms * np.cos(course)) / KNOT_MS
        across_kn = (
            sea.current_u_ms * np.cos(course) - sea.current_v_ms * np.sin(course)
        ) / KNOT_MS
        heading_deg = np.degrees(course)
        water_kn = self._water_speeds_kn(sea, heading_deg)
        return np.maximum(np.sqrt(np.maximum(water_kn**2 - across_kn**2, 0)) + along_kn, 0.1)

    def _fuel_t_h(self, log_load: Floats) -> Floats:
        """Past MCR the engine has no curve, and the SFOC at MCR stands in."""
        load = np.exp(log_load)
        rated = np.minimum(load, 1.0)
        return self._performance.fuel_kg_h(rated * self._ship.mcr_kw) * load / rated / 1000

    def as_timed(self, time_s: Floats, lat: Floats, lon: Floats) -> Resailed:
        """The fuel that it takes to be at these positions at these times."""
        steps = Steps.along(lat, lon)
        hours = np.diff(time_s)[steps.leg] * steps.share / HOUR_S
        middles_s = time_s[0] + HOUR_S * (hours.cumsum() - hours / 2)
        sea = self._weather(steps.lat, steps.lon, middles_s)
        speeds_kn = self._ground_speeds_kn(sea, steps.course_deg)
        made_good_kn = np.maximum(steps.length_nm / hours, 0.05) + np.zeros((self.count, 1))
        log_load = _interpolate(np.log(made_good_kn), np.log(speeds_kn), np.log(_LOADS))
        fuel_t = (self._fuel_t_h(log_load) * hours).sum(axis=1) * self._ships.overall.sfoc
        return Resailed(fuel_t, np.full(self.count, time_s[-1]), sea.wave_height_m.max(axis=1))

    def arriving(
        self, steps: Steps, waits_h: Floats, span_s: tuple[float, float], policy: Policy
    ) -> Resailed:
        """Sails `steps` by a power policy, tuned to leave and arrive at the times in `span_s`.

        The setting is about the share by which to hurry. The engine's limit may leave a ship late.
        """
        setting, gain = np.zeros(self.count), np.ones(self.count)
        last: tuple[Floats, Floats] | None = None
        for _ in range(_TUNING_PASSES):
            sailed = self._sail(steps, waits_h, span_s[0], policy, setting)
            late = (sailed.arrival_s - span_s[1]) / (span_s[1] - span_s[0])
            if (
                np.median(abs(sailed.arrival_s - span_s[1]))
                < _ON_TIME_S
                > abs(late[0]) * np.ptp(span_s)
            ):
                break
            if last is not None:  # the secant method
                moved = last[1] - late
                gain = np.clip(
                    (setting - last[0]) / np.where(abs(moved) > 1e-7, moved, 1e-7), 0.5, 8
                )
            last, setting = (setting, late), np.clip(setting + gain * late, -0.5, 0.5)
        return sailed

    def _sail(
        self, steps: Steps, waits_h: Floats, start_s: float, policy: Policy, setting: Floats
    ) -> Resailed:
        time_s, (fuel_t, highest_m) = np.full(self.count, start_s), np.zeros((2, self.count))
        hours = np.zeros(self.count)
        for step, length_nm in enumerate(steps.length_nm):
            time_s = time_s + waits_h[step] * HOUR_S
            middle_s = time_s + hours * HOUR_S / 2  # by the step before, which is about as long
            sea = self._weather(steps.lat[step], steps.lon[step], middle_s[:, None])
            speeds_kn = self._ground_speeds_kn(sea, steps.course_deg[step : step + 1])[:, 0]
            log_load = np.clip(policy(step, time_s, speeds_kn, setting), *np.log(_LOADS[[0, -1]]))
            hours = length_nm / np.exp(_interpolate(log_load, np.log(_LOADS), np.log(speeds_kn)))
            fuel_t += hours * self._fuel_t_h(log_load)
            time_s, highest_m = (
                time_s + hours * HOUR_S,
                np.maximum(highest_m, sea.wave_height_m[:, 0]),
            )
        return Resailed(fuel_t * self._ships.overall.sfoc, time_s, highest_m)


def needed_speed(
    steps: Steps, waits_h: Floats, limits_kn: Floats, span_s: tuple[float, float], ship: Ship
) -> Policy:
    """A policy that holds the speed over the ground that the rest of the voyage needs."""

    def to_go(values: Floats) -> Floats:
        return values[::-1].cumsum()[::-1]

    limited = limits_kn < steps.length_nm.sum() * HOUR_S / np.ptp(span_s)
    free_nm = to_go(np.where(limited, 0, steps.length_nm))
    bound_h = to_go(np.where(limited, steps.length_nm / limits_kn, 0) + waits_h) - waits_h

    def policy(step: int, time_s: Floats, speeds_kn: Floats, hurry: Floats) -> Floats:
        left_h = (span_s[1] - hurry * np.ptp(span_s) - time_s) / HOUR_S - bound_h[step]
        needed_kn = np.minimum(free_nm[step] / np.maximum(left_h, 1e-3), limits_kn[step])
        needed_kn = np.full_like(time_s, limits_kn[step]) if limited[step] else needed_kn
        log_load = _interpolate(np.log(needed_kn), np.log(speeds_kn), np.log(_LOADS))
        return np.minimum(log_load, np.log(ship.max_power_kw / ship.mcr_kw))

    return policy


def planned_power(steps: Steps, loads: Floats) -> Policy:
    """A policy that sails each leg at its planned share of MCR, all scaled by one factor."""
    log_loads = np.log(np.maximum(loads, _LOADS[0]))[steps.leg]
    return lambda step, _time_s, _speeds_kn, hurry: log_loads[step] + 3 * hurry  # the cube law
