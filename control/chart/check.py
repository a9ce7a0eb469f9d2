"""The last check: a plan is walked against the chart, whatever made it."""

import calendar
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from control.chart import land, layers, raster
from control.chart.geodesy import (
    distance_nm,
)
from control.chart.harbour import RIVER_REACH_NM
from control.chart.ice import POLAR_PACK_LAT
from control.chart.passages import ShipSize, gates_crossed, passages
from control.chart.position import Position
from control.chart.relief import DANGER, dangers
from control.chart.schemes import AGAINST_FLOW_DEG, lane_flow, scheme_water
from control.chart.sea_route import sea_route
from control.chart.walk import Flags, Walk
from control.chart.waters import Waters, obstacle_of
from twin.errors import InputError
from twin.units import Floats

# Within this distance of a port, the relief is not trusted to show the dredged channel. A sea route
# that has marked its legs as pilotage is believed for further, as it found no deeper way.
APPROACH_NM, PILOTED_APPROACH_NM = 30.0, 130.0
COASTAL_NM = 3.0  # half a cell of the built-in relief, which says nothing nearer to the shore
RIVER_REACH_STRAIGHT_NM = 10.0  # a route up a river that the chart lacks turns at least this often
ISLET_NM = 3.0  # land with open water this far before and after it is no fjord's shore
AGAINST_NM = 5.0  # a shorter run against a lane is within the error of the chart's lanes
NOTED_DETOUR_NM = 25.0


class RouteCheck(NamedTuple):
    """The result of checking a plan against the chart: hazards, notes, passages, ECA miles."""

    hazards: tuple[str, ...]  # sentences. Any of them makes the route unsafe
    notes: tuple[str, ...]  # sentences on what a master should know of the route
    passages: tuple[str, ...]  # the names of those used, in order
    eca_nm: float
    unchecked: tuple[str, ...]


def check_route(waters: Waters, lat: Floats, lon: Floats, pilotage: Flags) -> RouteCheck:
    """Checks a planned track against land, shoals, ice, areas, lanes and passage limits.

    The track's waypoints are in degrees, joined by great circles, and the first is the ship.

    `pilotage` marks the legs on which a sea route knowingly left navigable water.
    """
    walk = Walk.of(waters, lat, lon, pilotage)
    shares = gates_crossed(lat[:-1], lon[:-1], lat[1:], lon[1:])
    leg, number = np.nonzero(np.isfinite(shares))
    names = np.array(list(passages()))[number[np.argsort(leg + shares[leg, number])]]
    used = tuple(dict.fromkeys(names.tolist()))

    hazards = [*_land(walk), *_shoals(walk)]
    notes = []
    for name in used:
        passage = passages()[name]
        if misfit := passage.misfit(waters.ship):
            hazards.append(f"The ship is too large for her route: {misfit}.")
        elif name in waters.shut_passages:
            notes.append(f"The route goes through {passage.title}, which the order bars.")
        elif passage.wait_h and not (waters.in_transit and name == used[0]):
            notes.append(
                f"The ETA allows {passage.wait_h:g} h of waiting for {passage.title}, and "
                f"{passage.speed_kn:g} kn through it."
            )
    ice_hazards, ice_notes = _ice(walk)
    return RouteCheck(
        (*hazards, *ice_hazards),
        (*ice_notes, *_areas(walk), *_lanes(walk), *notes),
        used,
        walk.miles(waters.eca.holds(walk.lat, walk.lon)),
        unchecked(waters),
    )


def unchecked(waters: Waters) -> tuple[str, ...]:
    """The things that the chart does not know, in words, for the advice's `unchecked`."""
    cell_nm = 60 / waters.relief.per_deg
    outside = ", outside the given bathymetry" if waters.depths else ""
    schemes = "OpenStreetMap's" if layers.downloaded("lanes") else "the main ones"
    return (
        "nautical charts and notices to mariners",
        f"rocks, wrecks and shoals under {cell_nm:g} nm across{outside}",
        "depths in ports and their approaches, tides and air draught",
        f"traffic schemes other than {schemes}",
        "icebergs" if waters.forecast_ice else "today's ice and icebergs",
        "wind farms, platforms, borders and military areas",
    )


def ruled_out(waters: Waters, stops: list[Position], length_nm: float) -> str:
    """A sentence that names a canal or strait too small for the ship, and the extra miles.

    It compares `length_nm` with a small ship's route, which may take a search.

    It is "" if a small ship would take no such passage between these stops.
    """
    misfits = {name: each.misfit(waters.ship) for name, each in passages().items()}
    start, end = stops[0], stops[-1]

    def might_save(name: str) -> bool:
        gate = passages()[name].gate[0]
        by_gate_nm = distance_nm(start.lat, start.lon, *gate) + distance_nm(*gate, end.lat, end.lon)
        return by_gate_nm < length_nm - NOTED_DETOUR_NM

    if not any(misfit and might_save(name) for name, misfit in misfits.items()):
        return ""
    try:
        short = sea_route(stops, replace(waters, ship=ShipSize(ice_class=waters.ship.ice_class)))
    except InputError:
        return ""
    crossed = np.isfinite(
        gates_crossed(short.lat[:-1], short.lon[:-1], short.lat[1:], short.lon[1:])
    )
    clauses = [list(misfits.values())[number] for number in np.nonzero(crossed)[1]]
    clause, extra_nm = next(filter(None, clauses), ""), length_nm - short.length_nm
    if not clause or extra_nm < NOTED_DETOUR_NM:
        return ""
    cost = f"the way round is about {round(extra_nm, -1):,.0f} nm longer"
    return f"{clause[0].upper()}{clause[1:]}: {cost}."


def _land(walk: Walk) -> list[str]:
    dry = walk.off_nm == 0
    if not dry.any():
        return []
    # A fjord or a river that is narrower than the mask still has a shoreline beside the route.
    shifts = np.add.outer(np.arange(-1, 2) * raster.COLUMNS, np.arange(-1, 2)).reshape(-1, 1)
    by_shore = np.zeros(len(dry), bool)
    pixels = raster.pixel_of(walk.lat[dry], walk.lon[dry])
    by_shore[dry] = raster.holds(land.shoreline(), pixels + shifts).any(axis=0)
    before, after = (
        np.searchsorted(walk.along_nm, walk.along_nm + nm).clip(max=len(dry) - 1)
        for nm in (-ISLET_NM, ISLET_NM)
    )
    by_shore &= np.minimum(walk.off_nm[before], walk.off_nm[after]) < ISLET_NM / 2

    near_end = np.minimum(walk.along_nm, walk.from_port_nm) < RIVER_REACH_NM
    near_end |= walk.along_nm[-1] - walk.along_nm < RIVER_REACH_NM
    winding = walk.straight_nm < RIVER_REACH_STRAIGHT_NM
    in_port = walk.from_ends((walk.off_nm < 1) | walk.on_track) & (near_end | winding)
    in_port |= near_end & walk.piloted
    aground = dry & ~by_shore & ~in_port & ~walk.on_track
    return [f"The route crosses land {walk.where(aground)}."] if aground.any() else []


def _shoals(walk: Walk) -> list[str]:
    waters, draught_m = walk.waters, walk.waters.ship.draught_m
    depth_m = waters.relief.at(walk.lat, walk.lon).astype(float)
    coarse = walk.off_nm < COASTAL_NM * 10 / waters.relief.per_deg
    if waters.depths:
        own_m = waters.depths.at(walk.lat, walk.lon)
        depth_m, coarse = np.fmin(depth_m, own_m), coarse & np.isnan(own_m)
    shallow = (depth_m < max(draught_m, 1)) & (walk.off_nm > 0) & ~walk.on_track
    if not shallow.any():
        return []
    from_start_nm = np.minimum(walk.along_nm, walk.along_nm[-1] - walk.along_nm)
    approach = walk.from_port_nm < APPROACH_NM
    approach |= walk.piloted & (np.minimum(from_start_nm, walk.from_port_nm) < PILOTED_APPROACH_NM)
    leaving = walk.from_ends((depth_m < waters.needed_depth_m) | (walk.off_nm == 0))
    shallow &= ~(leaving & (walk.piloted | (from_start_nm < APPROACH_NM)))

    for danger in dangers():
        (west, south), (east, north) = np.min(danger.polygon[0], 0), np.max(danger.polygon[0], 0)
        inside = shallow & (walk.lat > south) & (walk.lat < north)
        inside &= ((walk.lon - west) % 360 < east - west) & ~(walk.piloted & approach)
        if danger.depth_m < max(draught_m, 1) and inside.any():
            inside &= obstacle_of((danger.polygon,)).holds(walk.lat, walk.lon)
            if inside.any():
                return [f"The route crosses {danger.title} {walk.where(inside)}."]
    shallow &= ~approach & ~coarse
    if not layers.downloaded("reefs"):  # then a reef's cell is only the fringe of an outline
        shallow &= depth_m != DANGER
    if not shallow.any():
        return []
    return [
        f"The route crosses water too shallow for a draught of {draught_m:.1f} m "
        f"{walk.where(shallow)}. The chart gives {max(depth_m[shallow].min(), 0):.0f} m there."
    ]


def _ice(walk: Walk) -> tuple[list[str], list[str]]:
    """The hazards, and the notes."""
    waters, hazards, notes = walk.waters, [], []
    frozen = waters.ice.holds(walk.lat, walk.lon)
    opened = frozen & (walk.piloted | walk.from_ends(frozen))
    months = " and ".join(calendar.month_name[month] for month in waters.months[:2])
    ships = (
        f"ice class {waters.ship.ice_class}" if waters.ship.ice_class else "a ship of no ice class"
    )
    closed = f"closed to {ships}{f' in {months}' if months else ''}"

    def sea_at(flags: Flags) -> str:
        at = walk.lat[flags.argmax()], walk.lon[flags.argmax()]
        seas = (sea.title for sea in waters.ice_seas if obstacle_of((sea.polygon,)).holds(*at))
        return next(seas, "the forecast")

    if (crossed := frozen & ~opened).any():
        hazards.append(
            f"The route crosses the ice of {sea_at(crossed)}, {closed}, {walk.where(crossed)}."
        )
    elif (polar := walk.lat > POLAR_PACK_LAT).any():
        hazards.append(f"The route enters the polar ice {walk.where(polar)}.")
    if opened.any():
        way = "the shortest way" if walk.piloted[opened].all() else "the ordered route"
        notes.append(
            f"The voyage has a point in the ice of {sea_at(opened)}, {closed}. It takes {way} "
            f"through, {walk.miles(opened):,.0f} nm: get ice advice, as the ETA allows for no ice."
        )
    return hazards, notes


def _areas(walk: Walk) -> list[str]:
    notes, crossed = [], []
    if walk.waters.closed and (inside := walk.waters.closed.holds(walk.lat, walk.lon)).any():
        at = walk.lat[inside.argmax()], walk.lon[inside.argmax()]
        titles = (t for p, t in walk.waters.closed_areas.items() if obstacle_of((p,)).holds(*at))
        notes.append(f"The route is inside {next(titles)} {walk.where(inside)}.")
    for area in walk.waters.areas:
        listed = area.kind == "risk" and area.name not in walk.waters.avoid
        if listed and obstacle_of(area.polygons).holds(walk.lat, walk.lon).any():
            dated = f", as of {area.as_of:%B %Y}" if area.as_of else ""
            crossed.append(f"{area.title} ({area.name}: {area.risk or 'listed'} risk{dated})")
    if crossed:
        notes.append(f"The route crosses {', '.join(crossed)}. An order's `avoid` keeps her out.")
    return notes


def _lanes(walk: Walk) -> list[str]:
    against = scheme_water().holds(walk.lat, walk.lon) & ~walk.on_track
    if against.any():
        flow = lane_flow(walk.lat[against], walk.lon[against], walk.course_deg[against])
        against[against] = flow.in_lane & (flow.angle_deg > AGAINST_FLOW_DEG)
    if walk.miles(against) < AGAINST_NM:
        return []
    return [f"The route runs against a traffic lane {walk.where(against)}."]
