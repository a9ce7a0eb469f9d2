"""How a position joins the roadmap: by a straight leg, or by the way out of its harbour."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from control.chart.costs import TRESPASS_COST, leg_costs
from control.chart.geodesy import between, distance_nm, unit_vectors
from control.chart.harbour import DOCK_REACH_NM, RIVER_REACH_NM, SHORE_COST, HarbourSearch
from control.chart.passages import TRACK_REACH_NM
from control.chart.position import Position
from control.chart.roadmap import Roadmap
from control.chart.schemes import scheme_cost_nm
from control.chart.waters import MARGIN_NM
from twin.units import Floats

HARBOUR_REACHES_NM = (12.0, 40.0, 130.0)  # tried in turn
NODES_IN_SIGHT = 48

Track = tuple[Floats, Floats]


class Access(NamedTuple):
    """The ways by which a start or a destination connects to nodes of the route network."""

    costs: dict[int, float]
    way_to: Callable[[float, float], Track]
    is_straight: bool


def access(point: Position, roads: Roadmap, wanted: NDArray[np.bool_], outward: bool) -> Access:
    """Finds how a position connects to the `wanted` nodes of the route network.

    It tries straight legs, and then a pixel search out of the harbour. `outward` is true for the
    start of a route, as traffic lanes make the cost depend on the direction.
    """

    def straight(lat: float, lon: float) -> Track:
        return np.array([point.lat, lat]), np.array([point.lon, lon])

    network = roads.network
    nearness = np.where(wanted, network.points @ unit_vectors(point.lat, point.lon), -2.0)
    near = np.argpartition(-nearness, 40 * NODES_IN_SIGHT)[: 40 * NODES_IN_SIGHT]
    near = near[wanted[near]]
    nodes = near[np.lexsort((near, -nearness[near]))]
    lat, lon = network.nodes.lat[nodes], network.nodes.lon[nodes]
    away_nm = distance_nm(point.lat, point.lon, lat, lon)

    # The nearest of all, and the nearest that are well out, as small ones crowd along a coast.
    large = network.nodes.scale_nm[nodes] >= away_nm / 8
    tried = large & (large.cumsum() < 3 * NODES_IN_SIGHT)
    tried[:NODES_IN_SIGHT] = True
    costs = np.full(len(nodes), np.inf)
    costs[tried] = _straight_costs(point, lat[tried], lon[tried], roads, outward)
    on_track = network.on_track[nodes] & (away_nm < TRACK_REACH_NM)
    on_track[on_track] = _not_barred((point.lat, point.lon, lat[on_track], lon[on_track]), roads)
    costs[on_track] = np.minimum(costs, SHORE_COST * away_nm)[on_track]

    way_to = straight
    for dry_nm in (DOCK_REACH_NM, RIVER_REACH_NM):
        for reach_nm in HARBOUR_REACHES_NM:
            if np.isinf(costs).all() and len(nodes) and away_nm[0] < 1.5 * reach_nm:
                harbour = HarbourSearch(point, reach_nm, roads.waters, roads.barred, dry_nm)
                costs, way_to = harbour.cost_to(lat, lon), harbour.way_to
                if harbour.shut_in:
                    break
    found = np.isfinite(costs)
    if roads.leaving:
        along = between(point.lat, point.lon, lat, lon, np.linspace(0, 1, 32)[:, None])
        costs += TRESPASS_COST * roads.leaving.holds(*along).mean(axis=0) * away_nm
    by_node = dict(zip(nodes[found].tolist(), costs[found].tolist(), strict=True))
    return Access(by_node, way_to, way_to is straight)


def _straight_costs(
    point: Position, lat: Floats, lon: Floats, roads: Roadmap, outward: bool
) -> Floats:
    legs = np.full_like(lat, point.lat), np.full_like(lat, point.lon), lat, lon
    costs = leg_costs(roads.waters, legs, np.zeros(len(lat)))
    usable = np.isfinite(costs) & _not_barred(legs, roads)
    if shallows := roads.waters.own_shallows:
        usable &= shallows.distances.clears(legs, MARGIN_NM)
    costs[usable] += scheme_cost_nm(*(each[usable] for each in legs))[0 if outward else 1]
    return np.where(usable, costs, np.inf)


def _not_barred(legs: tuple, roads: Roadmap) -> NDArray[np.bool_]:
    return np.logical_and.reduce([each.distances.clears(legs, MARGIN_NM) for each in roads.barred])
