"""Random forests on what the model of a hybrid plant misses, after Vasilikis et al. (2023), 4.

In each mode, one learns the fuel for a power and one the power for a speed. The second holds the
propeller's errors, as the paper's correction factor does.
"""

import numpy as np

from twin.physics.plant import Plant
from twin.stats.dataset import Model
from twin.units import Floats

ELECTRIC, POWER, DAY, MAIN, AUX, DRAWN = range(6)
LEAST_ROWS = 3
_POINTS = 40
_REACH = 0.3  # of a window, in the logarithm of the power
_MOST = 0.7  # that a forest may change a logarithm by


def fit(rows: Floats, plant: Plant, motor_kw: float) -> Model:
    """Fits corrections, over power, to each mode's fuel flow and to the propeller's pitch loss."""
    rows = rows.astype(float)
    grid_kw = np.geomspace(0.05, 1.3, _POINTS) * motor_kw
    power_kw, electric = rows[:, POWER], rows[:, ELECTRIC] > 0
    by_mode = plant.electric_kg_h(power_kw, motor_kw), plant.mechanical_kg_h(power_kw)
    expected_kg_h = np.where(electric, *by_mode)
    ratio = _propulsion_kg_h(rows, expected_kg_h) / expected_kg_h
    missed = np.log(np.where(ratio > 0.2, ratio, np.nan))  # less than that is a dead meter
    drawn = rows[:, DRAWN] - np.where(electric, 0, np.log(plant.penalty(power_kw)))

    model = {"power_kw": grid_kw}
    for name, these in (("mechanical", ~electric), ("electric", electric)):
        model[name], _ = _forest(power_kw[these], missed[these], grid_kw)
    # Where only one mode has been sailed, an error may as well be the hull's, which both share.
    on_engines, near_engines = _forest(power_kw[~electric], drawn[~electric], grid_kw)
    on_motors, near_motors = _forest(power_kw[electric], drawn[electric], grid_kw)
    model["penalty"] = (on_engines - on_motors) * near_engines * near_motors
    return model


def fuels_kg_h(
    model: Model, plant: Plant, motor_kw: float, power_kw: Floats
) -> tuple[Floats, Floats]:
    """The mechanical and the electric mode's fuel flows, for the motors' thrust at `power_kw`."""

    def factor(name: str, at_kw: Floats) -> Floats | float:
        return np.exp(np.interp(at_kw, model["power_kw"], model[name])) if model else 1.0

    shaft_kw = power_kw * plant.penalty(power_kw) * factor("penalty", power_kw)
    mechanical = plant.mechanical_kg_h(shaft_kw) * factor("mechanical", shaft_kw)
    electric = plant.electric_kg_h(power_kw, motor_kw) * factor("electric", power_kw)
    return np.maximum.accumulate(mechanical), np.maximum.accumulate(electric)


def _propulsion_kg_h(rows: Floats, expected_kg_h: Floats) -> Floats:
    """On the motors, that is whatever is burned beyond the hotel load. NaN where it is unknown."""
    main, aux, electric = rows[:, MAIN], rows[:, AUX], rows[:, ELECTRIC] > 0
    # Some ships book the motors' part of the generators' fuel as propulsion themselves.
    shared = electric & ~(main > 0.5 * expected_kg_h)
    hotel = ~shared & np.isfinite(aux)
    hotel_kg_h = np.full(len(rows), np.nan)  # until it has been seen alone, no error can be told
    if hotel.any():
        days, flows = rows[hotel][np.argsort(rows[hotel, DAY])][:, [DAY, AUX]].T
        hotel_kg_h = np.interp(rows[:, DAY], days, _running_median(flows))
    return np.where(shared, np.nan_to_num(main) + aux - hotel_kg_h, main)


def _forest(power_kw: Floats, y: Floats, grid_kw: Floats) -> tuple[Floats, Floats]:
    """The forest's value at `grid_kw`, and how well each point is covered, from 0 to 1."""
    from sklearn.ensemble import RandomForestRegressor

    known = np.isfinite(y)
    if known.sum() < LEAST_ROWS:
        return np.zeros(len(grid_kw)), np.zeros(len(grid_kw))
    x, grid, y = np.log(power_kw[known]), np.log(grid_kw), y[known]
    leaf = max(LEAST_ROWS, len(y) // 25)
    forest = RandomForestRegressor(20, min_samples_leaf=leaf, random_state=0)
    forest.fit(x[:, None], y.clip(np.median(y) - _MOST, np.median(y) + _MOST))
    near = np.exp(-0.5 * ((grid[:, None] - x) / _REACH) ** 2).sum(axis=1)
    steps = np.pad(forest.predict(grid[:, None]), 1, mode="edge")
    return np.convolve(steps, [0.25, 0.5, 0.25], "valid").clip(-_MOST, _MOST), near / (near + 3)


def _running_median(values: Floats) -> Floats:
    padded = np.pad(values, 3, mode="reflect")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, 7), axis=1)
