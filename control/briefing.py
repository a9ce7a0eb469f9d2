"""A sailed plan, written up as advice for the bridge."""

from __future__ import annotations

from collections.abc import Sequence
from typing import get_args

import numpy as np

from control import reasons
from control.advice import Advice, Band, LaterArrival, RoutePoint, Status, TimeBand
from control.chart.geodesy import wrap_deg
from control.request import Request
from control.voyage.outlook import Outlook, wanted_probability
from control.voyage.sailing import Pieces, Sailed, sail
from twin.units import HOUR_S, utc

# The last heading stands while it is this near the right one, and will leave the ship in the open.
HOLD_HEADING_DEG = 1.5
# Waves alone give a cover of 0.5. The forecast must reach this far ahead, and not be older than:
LEAST_COVER, COVERED_H, STALE_H = 0.45, 3.0, 120.0
LATER_CHOICES_H, LATER_SHARE = (1, 2, 3, 6, 12), 0.1
_PERCENTILES = (5, 50, 95)


def arrived(request: Request) -> Advice:
    fix, order = request.fix, request.order
    now = utc(fix.time_s)
    return Advice(
        ship_id=request.ship.id,
        voyage_id=order.voyage_id,
        as_of=now,
        valid_until=utc(fix.time_s + request.valid_for_s),
        status="arrived",
        statuses=("arrived",),
        power_kw=None,
        heading_deg=None,
        speed_kn=None,
        eta=TimeBand(now, now, now),
        on_time_probability=float(now <= order.arrive_by),
        fuel_to_go_t=Band(0.0, 0.0, 0.0),
        reasons=("Arrived: the ship is within 2 nm of the destination.",),
        route=(
            RoutePoint(fix.lat, float(wrap_deg(fix.lon)), now, 0.0),
            RoutePoint(order.destination.lat, float(wrap_deg(order.destination.lon)), now, 0.0),
        ),
    )


def brief(
    sailed: Sailed, seen: Outlook, held: tuple[float | None, float | None], why: str, fault: str
) -> Advice:
    """`held` is the last power and heading, `why` the track's reason, `fault` a fallback's."""
    voyage, passage = sailed.voyage, sailed.passage
    request, performance = voyage.request, voyage.request.performance
    power_kw = float(passage.power_kw[0])
    here = _at_the_ship(sailed)
    heading_deg = _heading_deg(sailed, float(here.way.heading_deg[0]), held[1])
    speed_kn = float(performance.speed_kn(power_kw, here.sea, heading_deg)[0])
    rpm = performance.shaft_rpm(power_kw, speed_kn)

    standing = _standing(sailed, here, seen, fault)
    statuses = tuple(status for status in get_args(Status) if status in standing) or ("ok",)
    steady = sailed
    if np.ptp(passage.power_kw):
        steady = sail(voyage, passage.at_power(passage.power_kw.mean()), sailed.arrival_h)
    later = None if {"late", "unsafe"} & set(statuses) else _later(sailed)
    said = [
        *(standing[status] for status in statuses if status in standing),
        reasons.power(sailed, steady, held=power_kw == held[0]),
        why,
        *reasons.next_alteration(sailed, request.valid_for_s / HOUR_S),
        *reasons.early(sailed),
        *reasons.warnings(sailed),
        *_notes(sailed, later, rpm is not None),
    ]
    return Advice(
        ship_id=request.ship.id,
        voyage_id=request.order.voyage_id,
        as_of=utc(request.fix.time_s),
        valid_until=utc(request.fix.time_s + request.valid_for_s),
        status=statuses[0],
        statuses=statuses,
        power_kw=power_kw,
        heading_deg=heading_deg,
        speed_kn=round(speed_kn, 2),
        shaft_rpm=None if rpm is None else round(float(rpm), 1),
        eta=TimeBand(
            *(utc(voyage.time_s(h)) for h in np.percentile(seen.arrivals_h, _PERCENTILES))
        ),
        on_time_probability=round(seen.on_time_probability, 3),
        fuel_to_go_t=Band(*_tonnes(np.percentile(seen.fuels_kg, _PERCENTILES))),
        aux_fuel_to_go_t=round(performance.aux_fuel_kg_h * sailed.arrival_h / 1000, 4),
        distance_to_go_nm=round(passage.length_nm, 1),
        later_arrival=later,
        reasons=tuple(filter(None, said)),
        route=route_points(sailed),
    )


def route_points(sailed: Sailed) -> tuple[RoutePoint, ...]:
    passage = sailed.passage
    return tuple(
        map(
            RoutePoint,
            passage.lat.round(6).tolist(),
            wrap_deg(passage.lon).round(6).tolist(),
            (utc(sailed.voyage.time_s(hours)) for hours in sailed.waypoints_h),
            np.append(passage.power_kw, passage.power_kw[-1]).tolist(),
        )
    )


def _tonnes(kg: Sequence[float] | np.ndarray) -> list[float]:
    return np.round(np.divide(kg, 1000), 4).tolist()


def _at_the_ship(sailed: Sailed) -> Sailed:
    """The first piece, with the course and the weather of the ship's own position."""
    voyage, passage = sailed.voyage, sailed.passage
    pieces = Pieces(sailed.pieces.leg[:1], *(column[:1] for column in sailed.pieces[1:]))
    sea = voyage.forecast(passage.lat[:1], passage.lon[:1], 0.0)
    way = voyage.way(passage.power_kw[:1], sea, passage.courses_deg[:1])
    return Sailed(voyage, passage, pieces, sea, way)


def _heading_deg(sailed: Sailed, right_deg: float, held_deg: float | None) -> float:
    voyage, passage = sailed.voyage, sailed.passage
    if held_deg is not None and abs(wrap_deg(held_deg - right_deg)) < HOLD_HEADING_DEG:
        run_nm = sailed.way.ground_kn[0] * voyage.request.valid_for_s / HOUR_S
        if voyage.waters.sea_room_nm(passage.lat[0], passage.lon[0]) > min(run_nm, 3.0):
            return held_deg
    return round(right_deg, 1) % 360


def _standing(sailed: Sailed, here: Sailed, seen: Outlook, fault: str) -> dict[Status, str]:
    """Each status that applies, with its reason."""
    voyage, passage = sailed.voyage, sailed.passage
    standing: dict[Status, str] = {}
    for part in (sailed, here):
        if "unsafe" not in standing and (
            over := reasons.breaches(part, voyage.seakeeping.enforced)
        ):
            standing["unsafe"] = reasons.unsafe(part, over)
    if seen.on_time_probability < wanted_probability(voyage):
        standing["late"] = reasons.late(sailed, seen)
    if faults := [text for text in (fault, _forecast_fault(sailed)) if text]:
        standing["degraded"] = f"Degraded: {'; '.join(faults)}."
    if passage.pilotage[0] or voyage.waters.confined(passage.lat[0], passage.lon[0]):
        standing["pilotage"] = (
            "Pilotage: the water is confined. The heading follows the route, and the speed is for "
            "the master and the pilot to set."
        )
    return standing


def _forecast_fault(sailed: Sailed) -> str:
    sea, now_s = sailed.voyage.request.sea, sailed.voyage.request.fix.time_s
    assumed = "so average weather is assumed"
    if sea.issued_s is None or sea.end_s is None:
        return f"there is no forecast, {assumed}"
    if sea.end_s < now_s - COVERED_H * HOUR_S:
        return (
            f"the forecast is stale: it ended {reasons.duration((now_s - sea.end_s) / HOUR_S)} ago"
        )
    soon = sailed.lead_h <= max(COVERED_H, sailed.lead_h[0])
    if sailed.sea.cover[soon].mean() < LEAST_COVER:
        return f"no forecast of wind or waves covers this place and time, {assumed}"
    age_h = (now_s - sea.issued_s) / HOUR_S
    return f"the forecast is stale: it is {age_h / 24:.0f} days old" if age_h > STALE_H else ""


def _later(sailed: Sailed) -> LaterArrival | None:
    """What some more hours would save on this track, where the deadline is what presses."""
    voyage = sailed.voyage
    fitting = [h for h in LATER_CHOICES_H if h <= max(LATER_SHARE * sailed.arrival_h, 1)]
    if sailed.arrival_h < max(0.98 * voyage.tariff.latest_h - 0.25, 2.0):
        return None
    slower = sail(voyage, sailed.passage, sailed.arrival_h + fitting[-1])
    saved_kg = sailed.fuel_kg - slower.fuel_kg
    if saved_kg < reasons.NOTABLE_SHARE * sailed.fuel_kg:
        return None
    return LaterArrival(round(slower.arrival_h - sailed.arrival_h, 1), *_tonnes([saved_kg]))


def _notes(sailed: Sailed, later: LaterArrival | None, knows_rpm: bool) -> list[str]:
    voyage, request = sailed.voyage, sailed.voyage.request
    notes = []
    if later:
        saved = reasons.tonnes(1000 * later.saves_fuel_t)
        notes.append(f"Arriving {later.hours:g} h later would save about {saved}.")
    if request.ship.limits.barred_rpm and not knows_rpm:
        notes.append("The barred rpm range can't be kept until the ship has reported her rpm.")
    covered = sailed.sea.cover >= LEAST_COVER
    if covered[0] and not covered.all():
        until = reasons.clock(voyage, sailed.lead_h[covered.argmin()])
        notes.append(f"The forecast runs out by {until}. Average weather is assumed beyond it.")
    return [*notes, *request.sea.notes]
