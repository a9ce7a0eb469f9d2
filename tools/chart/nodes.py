"""`python -m tools.chart.nodes` derives the route network's coastal and ocean nodes from GSHHG.

They depend on the land mask alone, and take a third of the chart's time to derive, so the product
carries them. Run this after a change to how `control/chart/nodes.py` places them.
"""

import numpy as np

from control.chart.land import land
from control.chart.layers import DATA
from control.chart.nodes import STORED_PER_DEG, Nodes, nodes_around, ocean_nodes
from control.chart.waters import coast
from twin.units import Floats


def nearest_nm(lat: Floats, lon: Floats) -> Floats:
    """The distance to land, as finely as the placing of nodes needs it."""
    return coast().nearest_nm(lat, lon, sharpness=8.0)


def main() -> None:
    nodes = Nodes.join(nodes_around(land(), nearest_nm), ocean_nodes(nearest_nm))
    steps = np.diff(np.rint(np.array(nodes) * STORED_PER_DEG), prepend=0).astype("<i4")
    by_byte = np.moveaxis(steps.view(np.uint8).reshape(3, -1, 4), 2, 1)  # which deflates best
    np.savez_compressed(DATA / "nodes.npz", steps=np.ascontiguousarray(by_byte))


if __name__ == "__main__":
    main()
