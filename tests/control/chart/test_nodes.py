import numpy as np
from scipy.spatial import KDTree

from control.chart import raster
from control.chart.geodesy import EARTH_RADIUS_NM, unit_vectors
from control.chart.land import land
from control.chart.nodes import OCEAN_SCALE_NM, coastal_nodes, nodes_around
from control.chart.schemes import _lane_points, lane_flow, lanes
from tools.chart.nodes import nearest_nm


def test_the_stored_nodes_are_those_that_the_land_mask_gives_in_the_aegean():
    row, first, stop = raster.to_spans(land())
    west, east = raster.column_of([17, 33])
    near = (abs(row - raster.row_of(38)) < 7 * raster.PER_DEG) & (first < east) & (stop > west)
    region = raster.from_spans(row[near], first[near].clip(west), stop[near].clip(max=east))

    def in_the_aegean(nodes):
        table = np.transpose(nodes)
        inside = (abs(nodes.lat - 38) < 2.5) & (abs(nodes.lon - 25) < 2.5)
        return table[inside & (nodes.scale_nm < OCEAN_SCALE_NM)]

    derived, stored = map(in_the_aegean, (nodes_around(region, nearest_nm), coastal_nodes()))
    assert len(stored) > 300
    assert np.allclose(derived, stored, rtol=0, atol=1e-4)


def test_the_nearest_lane_is_the_one_that_a_tree_finds():
    lat, lon = np.random.default_rng(0).uniform((-90, -180), (90, 180), (2000, 2)).T
    apart, _ = KDTree(_lane_points(lanes())[0]).query(unit_vectors(lat, lon))
    assert np.allclose(lane_flow(lat, lon, lat * 0).off_nm, apart * EARTH_RADIUS_NM)
