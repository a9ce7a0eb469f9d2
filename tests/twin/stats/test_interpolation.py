import numpy as np
from scipy.ndimage import map_coordinates

from twin.stats.interpolation import trilinear


def test_agrees_with_scipy_inside_the_table_and_beyond_its_edges():
    random = np.random.default_rng(0)
    table, indices = random.normal(size=(2, 5, 7)), random.uniform(-2, 8, (3, 40, 10))
    expected = map_coordinates(table, indices, order=1, mode="nearest")
    assert np.allclose(trilinear(table, list(indices)), expected)


def test_an_unknown_index_gives_an_unknown_value():
    assert np.isnan(trilinear(np.ones((2, 2, 2)), [np.array(x) for x in (0.5, np.nan, 0.5)]))
