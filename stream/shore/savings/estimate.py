"""The fuel that a voyage saved or lost against a master who holds the needed speed."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby
from statistics import NormalDist
from typing import Self

import numpy as np
from msgspec import Struct

from control.advice import Advice
from control.chart.conditions import leg_conditions
from control.chart.geodesy import distance_nm, wrap_deg
from control.chart.sea_route import sea_route
from control.order import Order, Position
from stream.shore.savings.resail import Resailed, Resailer, Steps, needed_speed, planned_power
from stream.shore.voyage.record import VoyageRecord
from stream.shore.voyage.table import is_followed, windows
from twin.errors import InputError
from twin.sample import Fix
from twin.sea.sea import Sea
from twin.state import WINDOW_S, Range
from twin.twin import Twin
from twin.units import HOUR_S, Floats, utc

DRAWS = 24
UNMODELLED = 0.008  # what the draws leave out, as a sigma: this share of the master's fuel
MIN_HOURS, MIN_NM = 3.0, 20.0  # of a voyage, for any comparison
_BAND_SIGMAS = NormalDist().inv_cdf(0.95)
_MIN_COVER = 0.45  # of a forecast at a point, for its weather to count as known
_KNOWN_SHARE = 0.9  # of the track that is compared
_VIA_NM = 5.0  # from the track, for a via point to count as passed on it
_MIN_LAPSE_S, _MAX_LAPSES = HOUR_S, 8


def _band(estimate: float, sigma: float, digits: int = 2) -> Range:
    edges = estimate, estimate - _BAND_SIGMAS * sigma, estimate + _BAND_SIGMAS * sigma
    return Range(*(round(float(edge), digits) + 0.0 for edge in edges))


class Saving(Struct, frozen=True, kw_only=True):
    """One voyage's propulsion fuel beside the master's, both by the twin. A loss is negative."""

    ship_id: str
    voyage_id: str
    unknown: str | None = None  # why there is no comparison, in which case the figures are null
    since: datetime | None = None  # the part of the voyage that is compared
    until: datetime | None = None
    fuel_t: float | None = None
    master_fuel_t: float | None = None
    saved_t: Range | None = None
    saved_pct: Range | None = None  # of the master's fuel
    highest_sea_m: float | None = None
    master_highest_sea_m: float | None = None
    master_late_h: float | None = None  # where his engine could not keep to her arrival
    on_advice: float | None = None  # the share of the time
    ignoring_cost_t: float | None = None  # of the times off the advice, once she has arrived
    notes: tuple[str, ...] = ()


class FleetSaving(Struct, frozen=True, kw_only=True):
    """The total of the voyages that could be compared."""

    voyages: Sequence[Saving]
    master_fuel_t: float
    saved_t: Range | None
    saved_pct: Range | None
    on_advice: float | None
    ignoring_cost_t: float

    @classmethod
    def of(cls, voyages: Sequence[Saving]) -> Self:
        """Sums the voyages' savings, with a 90% band.

        One twin errs alike on all her voyages, so their errors add. Different ships' errors are
        independent.
        """
        sigmas_t: dict[str, float] = {}
        saved_t = master_t = hours = followed_h = 0.0
        for each in voyages:
            if each.saved_t and each.master_fuel_t and each.since and each.until:
                sigma_t = (each.saved_t.high - each.saved_t.estimate) / _BAND_SIGMAS
                sigmas_t[each.ship_id] = sigmas_t.get(each.ship_id, 0.0) + sigma_t
                saved_t, master_t = saved_t + each.saved_t.estimate, master_t + each.master_fuel_t
                own_h = (
                    (each.until - each.since).total_seconds()
                    / HOUR_S
                    * (each.on_advice is not None)
                )
                hours, followed_h = hours + own_h, followed_h + own_h * (each.on_advice or 0)
        sigma_t = float(np.linalg.norm(list(sigmas_t.values())))
        return cls(
            voyages=voyages,
            master_fuel_t=round(master_t, 2),
            saved_t=_band(saved_t, sigma_t, 3) if master_t else None,
            saved_pct=_band(100 * saved_t / master_t, 100 * sigma_t / master_t)
            if master_t
            else None,
            on_advice=round(followed_h / hours, 3) if hours else None,
            ignoring_cost_t=round(sum(each.ignoring_cost_t or 0.0 for each in voyages), 2),
        )


def _track(record: VoyageRecord, sea: Sea) -> tuple[Floats, list[str]]:
    """Rows of time, latitude and longitude, over the longest last part whose weather is known."""
    starts = (advice.route[0] for advice in record.advice if advice.route)
    fixes = {point.time.timestamp(): (point.lat, point.lon) for point in starts}
    track = np.array([(time_s, *fixes[time_s]) for time_s in sorted(fixes)]).reshape(-1, 3).T
    if track.shape[1] < 2:
        raise InputError("too little of her track is at hand")
    known, notes = sea.at(track[1], track[2], track[0]).cover > _MIN_COVER, []
    # Near a coast a forecast has gaps, so a few fixes with no weather are let pass.
    known_share = known[::-1].cumsum()[::-1] / np.arange(len(known), 0, -1)
    usable = np.flatnonzero(known & (known_share >= _KNOWN_SHARE))
    if known.mean() < _KNOWN_SHARE:
        if not usable.size:
            raise InputError("there is no forecast of the weather that she met: give --forecast")
        track = track[:, usable[0] :]
        notes.append("The earlier part is left out, since no forecast of its weather is at hand.")
    elif record.account and track[0, 0] - record.account.since.timestamp() > MIN_HOURS * HOUR_S:
        notes.append("The earlier part is left out, since its advice is not at hand.")
    ends_nm = distance_nm(*track[1:, 0], *track[1:, -1])
    if np.ptp(track[0]) < MIN_HOURS * HOUR_S or (ends_nm < MIN_NM and not _via(record, track)):
        raise InputError(f"under {MIN_HOURS:g} hours or {MIN_NM:g} nm of it can be compared")
    return track, notes


def _via(record: VoyageRecord, track: Floats) -> list[Position]:
    """The order's via points that lie on this part of her track."""
    steps = Steps.along(track[1], track[2])
    return [
        point
        for point in (record.order.via if record.order else ())
        if distance_nm(steps.lat, steps.lon, point.lat, point.lon).min() < _VIA_NM
    ]


def _master(
    record: VoyageRecord, twin: Twin, draught_m: float, track: Floats, resailer: Resailer
) -> Resailed:
    """Sails the shortest route that the order and the chart allow, between the track's ends."""
    (time_s, lat, lon), span_s = track, (track[0, 0], track[0, -1])
    start, end = (Position(lat[n], float(wrap_deg(lon[n]))) for n in (0, -1))
    order = record.order or Order(
        ship_id=record.ship_id,
        voyage_id=record.voyage_id,
        destination=end,
        arrive_by=utc(time_s[-1]),
    )
    waters = order.waters(
        None, draught_m, twin.ship, Fix(time_s=span_s[0], lat=start.lat, lon=start.lon)
    )
    if not order.route:  # or else he keeps to her track, as she had to
        route = sea_route((start, *_via(record, track), end), waters)
        lat, lon = route.lat, route.lon
    steps, legs = (
        Steps.along(lat, lon),
        leg_conditions(waters, lat[:-1], lon[:-1], lat[1:], lon[1:]),
    )
    waits_h = legs.wait_h[steps.leg] * steps.share
    policy = needed_speed(steps, waits_h, legs.max_speed_kn[steps.leg], span_s, twin.ship)
    return resailer.arriving(steps, waits_h, span_s, policy)


def _lapses(record: VoyageRecord, track: Floats) -> Iterator[tuple[Advice, Advice]]:
    """For each of the longest times off the advice: the advice before it, and the one after."""
    plans = [a for a in record.advice if a.route and a.route[0].time.timestamp() >= track[0, 0]]
    times_s = [advice.route[0].time.timestamp() for advice in plans]
    spans: list[tuple[int, int]] = []
    since_s = None
    judged = (
        (state.as_of.timestamp(), is_followed(state, told)) for state, told in windows(record)
    )
    for followed, run in groupby((pair for pair in judged if pair[1] is not None), lambda p: p[1]):
        ends_s = [end_s for end_s, _ in run]
        first = max(int(np.searchsorted(times_s, ends_s[0])) - 1, 0)
        last = min(int(np.searchsorted(times_s, ends_s[-1])), len(plans) - 1)
        # A turn or a change of power puts one window off the advice, and is no lapse.
        lasted_s, since_s = ends_s[-1] - (since_s or ends_s[0] - WINDOW_S), ends_s[-1]
        if not followed and first < last and lasted_s >= _MIN_LAPSE_S:
            joined = spans and first <= spans[-1][1]
            spans.append((spans.pop()[0] if joined else first, last))
    spans.sort(key=lambda span: times_s[span[0]] - times_s[span[1]])
    return ((plans[first], plans[last]) for first, last in spans[:_MAX_LAPSES])


def _ignoring_cost_t(record: VoyageRecord, twin: Twin, track: Floats, resailer: Resailer) -> float:
    """The fuel that each lapse burned and left to burn, beyond that of the plan before it."""

    def to_go_t(advice: Advice) -> float:
        route, span_s = advice.route, (advice.route[0].time.timestamp(), track[0, -1])
        if len(route) < 2 or span_s[1] - span_s[0] < _MIN_LAPSE_S:
            return sailed_t(*span_s)
        lat, lon, power_kw = np.transpose([(p.lat, p.lon, p.power_kw) for p in route])
        lat[-1], lon[-1] = track[1:, -1]
        steps = Steps.along(lat, lon)
        policy = planned_power(steps, power_kw / twin.ship.mcr_kw)
        return float(resailer.arriving(steps, 0 * steps.share, span_s, policy).fuel_t[0])

    def sailed_t(start_s: float, end_s: float) -> float:
        part = track[:, (start_s <= track[0]) & (track[0] <= end_s)]
        return float(resailer.as_timed(*part).fuel_t[0]) if part.shape[1] > 1 else 0.0

    return sum(
        sailed_t(before.route[0].time.timestamp(), after.route[0].time.timestamp())
        + to_go_t(after)
        - to_go_t(before)
        for before, after in _lapses(record, track)
    )


def unknown(record: VoyageRecord, cause: Exception) -> Saving:
    """A `Saving` with no figures, which gives `cause` as the reason."""
    return Saving(
        ship_id=record.ship_id,
        voyage_id=record.voyage_id,
        unknown=str(cause),
        on_advice=_on_advice(record),
    )


def _on_advice(record: VoyageRecord) -> float | None:
    judged = [f for f in (is_followed(*pair) for pair in windows(record)) if f is not None]
    return round(float(np.mean(judged)), 3) if judged else None


def _usual_kw(record: VoyageRecord, twin: Twin) -> float:
    """Her median power under way: as metered, or else as advised."""
    least_kw = twin.ship.min_power_kw
    for source in (
        [s.window.shaft_power_kw for s in record.states],
        [a.power_kw for a in record.advice],
    ):
        if powers_kw := [kw for kw in source if kw and kw >= least_kw / 2]:
            return float(np.median(powers_kw))
    return (least_kw + twin.ship.max_power_kw) / 2


def saving(record: VoyageRecord, twin: Twin, sea: Sea) -> Saving:
    """The fuel that a voyage saved against a master who holds the needed speed, with a band.

    Both are sailed again through one twin, so that its bias cancels.

    The master leaves and arrives with her. He takes the shortest sailable route, and holds the
    speed over the ground that the rest of it needs, whatever the weather.

    Args:
        twin: The ship's, as she is after the voyage.
        sea: Every forecast cycle of that time, of which the newest at each hour is used.
    """
    draughts_m = [state.window.draught_m for state in record.states if state.window.draught_m]
    ordered_m = record.order.draught_m if record.order else None
    performance = twin.performance(float(np.median(draughts_m)) if draughts_m else ordered_m)
    usual_kw = _usual_kw(record, twin)
    resailer, best_estimate = (
        Resailer(twin.ship, performance, sea, usual_kw, draws) for draws in (DRAWS, 0)
    )
    try:
        track, notes = _track(record, sea)
        master = _master(record, twin, performance.draught_m, track, resailer)
    except InputError as error:
        return unknown(record, error)
    if record.order is None:
        notes.append("The order is not at hand, so the master keeps out of none of its areas.")
    if performance.estimated:
        notes.append("The ship reports neither power nor fuel, so the tonnes are an estimate.")
    own, master_t = resailer.as_timed(*track), float(master.fuel_t[0])
    saved = 1 - own.fuel_t / master.fuel_t
    spread = np.sqrt(np.mean((saved[1:] - saved[0]) ** 2))
    sigma = float(np.hypot(spread, UNMODELLED))
    return Saving(
        ship_id=record.ship_id,
        voyage_id=record.voyage_id,
        since=utc(track[0, 0]),
        until=utc(track[0, -1]),
        fuel_t=round(float(own.fuel_t[0]), 2),
        master_fuel_t=round(master_t, 2),
        saved_t=_band(master_t * saved[0], master_t * sigma, 3),  # totals are made of these
        saved_pct=_band(100 * saved[0], 100 * sigma),
        highest_sea_m=round(float(own.highest_sea_m[0]), 1),
        master_highest_sea_m=round(float(master.highest_sea_m[0]), 1),
        master_late_h=round(max(float(master.arrival_s[0] - track[0, -1]), 0) / HOUR_S, 1),
        on_advice=_on_advice(record),
        ignoring_cost_t=round(_ignoring_cost_t(record, twin, track, best_estimate), 2)
        if record.arrival
        else None,
        notes=tuple(notes),
    )
