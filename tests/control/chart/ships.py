"""Ships and routes for the chart's tests."""

from datetime import UTC, datetime

import numpy as np

from benchmarks.sea_routes import away_nm, walked
from control.chart.check import check_route
from control.chart.sea_route import sea_route
from control.order import Order, Position, Waypoint
from twin.sample import Fix
from twin.ship import Ship
from twin.units import utc


def ship(length_m, beam_m, draught_m, **more):
    size = {"length_m": length_m, "beam_m": beam_m, "design_draught_m": draught_m}
    rest = {"deadweight_t": 0.7 * length_m * beam_m * draught_m, "mcr_kw": 60 * length_m}
    return Ship(id="S", type="tanker", service_speed_kn=15, fuel="HFO", **size, **rest, **more)


COASTER, HANDY = ship(90, 14, 5.5), ship(185, 32.2, 11.0)
BOXSHIP, CAPESIZE, VLCC = ship(352, 51, 14.5), ship(283, 45, 18.2), ship(324, 60, 21.5)


def place(where):
    return Position(port=where) if isinstance(where, str) else Position(*where)


def waters_for(vessel, start, end, month=6, sea=None, depths=None, **terms):
    order = Order(ship_id="S", voyage_id="V", destination=place(end), arrive_by=utc(0), **terms)
    time_s, here = datetime(2026, month, 2, tzinfo=UTC).timestamp(), place(start)
    return order.waters(depths, 0.0, vessel, Fix(time_s=time_s, lat=here.lat, lon=here.lon), sea)


def sail(vessel, start, end, **terms):
    """The sea route, and what the last check says of it."""
    waters = waters_for(vessel, start, end, **terms)
    route = sea_route(waters.stops, waters)
    return route, check_route(waters, route.lat, route.lon, route.pilotage)


def check_fixed(vessel, *points, **terms):
    route = tuple(Waypoint(*point) for point in points)
    waters = waters_for(vessel, points[0], points[-1], route=route, **terms)
    return check_route(waters, *np.transpose(points), np.zeros(len(points) - 1, bool))


def along(route):
    return walked(route.lat, route.lon)[:2]


def nearest_nm(route, point):
    return away_nm(*along(route), point).min()


def miles_in(route, south, north, west, east):
    lat, lon = along(route)
    return 0.2 * ((lat > south) & (lat < north) & (lon > west) & (lon < east)).sum()
