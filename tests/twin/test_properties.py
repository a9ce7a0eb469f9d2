"""What must hold for any ship, whatever it reports."""

import math

import msgspec
import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.twin.examples import cruise, feed, sample
from twin.physics.fuels import FUELS
from twin.sea.conditions import Conditions
from twin.ship import SHIP_TYPES, Ship
from twin.signals.gauges import FIELDS
from twin.twin import Twin

RANDOM = np.random.default_rng(0)
SEAS = Conditions(
    *RANDOM.uniform([-40, -40, 0, 0, 0], [40, 40, 18, 360, 25], (30, 5)).T[:, :, None],
    *[0.0] * (len(Conditions._fields) - 5),
)


def points(most_x, most_y):
    return st.lists(st.tuples(st.floats(0.01, most_x), st.floats(1, most_y)), max_size=4).map(tuple)


SHIPS = st.builds(
    Ship,
    id=st.just("any"),
    type=st.sampled_from(SHIP_TYPES),
    length_m=st.floats(5, 500),
    beam_m=st.floats(1, 130),
    design_draught_m=st.floats(0.3, 35),
    deadweight_t=st.floats(1, 1e6),
    service_speed_kn=st.floats(2, 60),
    mcr_kw=st.floats(10, 200_000),
    fuel=st.sampled_from(list(FUELS)),
    speed_power=points(60, 1e5),
    sfoc=points(1.2, 1000),
)
READINGS = st.dictionaries(
    st.sampled_from([*FIELDS, "lat", "lon"]), st.floats(0, 15) | st.floats(0, 6000) | st.floats()
)
EXTRAS = st.fixed_dictionaries(
    {},
    optional={
        "period_h": st.floats(0, 168),
        "fuel": st.sampled_from(["LNG", "methanol", "?"]),
        "event": st.sampled_from(["hull_cleaned", "propeller_polished", "engine_overhauled"]),
    },
)


def numbers_in(value):
    if isinstance(value, dict | list | tuple):
        parts = value.values() if isinstance(value, dict) else value
        return [number for part in parts for number in numbers_in(part)]
    return [value] if isinstance(value, float) else []


def assert_sound(twin, heard, mcr_kw):
    performance, powers_kw = twin.performance(), np.linspace(0, 1.3, 40) * mcr_kw
    speeds_kn, fuels_kg_h = (
        performance.speed_kn(powers_kw, SEAS, 0),
        performance.fuel_kg_h(powers_kw),
    )
    for answers in (speeds_kn, fuels_kg_h):
        assert np.isfinite(answers).all() and (answers >= -1e-9).all()
        assert (np.diff(answers) >= -1e-5).all()
    assert np.isfinite(performance.draw(12)).all()
    assert all(map(math.isfinite, numbers_in(msgspec.to_builtins(heard.states[-20:]))))
    assert Twin.restore(twin.snapshot()).snapshot() == twin.snapshot()


@settings(phases=[Phase.generate])  # shrinking a failure takes minutes
@given(SHIPS, st.integers(0, 99))
def test_any_ship_file_and_any_lessons_give_more_speed_and_fuel_for_more_power(ship, seed):
    random, log = np.random.default_rng(seed), []
    for hour in range(25):
        pace, load, sfoc, depth, wind, waves = random.uniform(0.1, 1.4, 6).tolist()
        engine = {"shaft_power_kw": load * ship.mcr_kw, "shaft_rpm": 100 * sfoc}
        engine["fuel_kg_h"] = 0.25 * sfoc * engine["shaft_power_kw"]
        sea = {"wind_speed_ms": 20 * wind, "wind_from_deg": 15.0 * hour, "wave_height_m": 6 * waves}
        hull = {"stw_kn": pace * ship.service_speed_kn, "draught_m": depth * ship.design_draught_m}
        log.append(sample(hour, heading_deg=0, **engine, **sea, **hull))
    twin = Twin(ship)
    assert_sound(twin, feed(twin, log), ship.mcr_kw)


@settings(max_examples=100)
@given(st.lists(st.tuples(st.floats(-2, 2) | st.floats(-200, 9000), READINGS, EXTRAS), max_size=12))
def test_no_samples_in_any_order_break_the_twin(bulker, entries):
    twin, usual = Twin(bulker), {"stw_kn": 12.0, "shaft_power_kw": 3000.0, "fuel_kg_h": 510.0}
    log = [sample(hour, **usual | readings | extras) for hour, readings, extras in entries]
    heard = feed(twin, cruise(1), log)
    assert_sound(twin, heard, bulker.mcr_kw)
    assert heard.state.fuel_used_t >= 0


def test_a_ship_that_slows_as_its_power_rises_is_not_believed(bulker):
    twin = Twin(bulker)
    backwards = {"stw_kn": lambda _, knots: 25 - knots, "fuel_kg_h": lambda _, kg_h: 1250 - kg_h}
    assert_sound(twin, feed(twin, cruise(200, **backwards)), bulker.mcr_kw)
