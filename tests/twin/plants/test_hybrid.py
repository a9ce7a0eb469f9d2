import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.kinds_hybrid import burned_kg, machinery, papers_errors_pct, patrol, wandering_kw
from benchmarks.kinds_teaching import START_S, teach
from stream.simulator.examples import EXAMPLES
from twin.physics.plant import motor_efficiency
from twin.prior import Prior
from twin.sample import Sample
from twin.ship import Propulsion
from twin.twin import Twin
from twin.units import utc

SHIP = EXAMPLES["hybrid"].ship()
BARE = replace(SHIP, propulsion=Propulsion(kind="hybrid"))


def hours(*stretches):
    """An hour of each, at fourteen knots."""
    for minute in range(60 * len(stretches) + 1):
        values = stretches[min(minute // 60, len(stretches) - 1)]
        noise = {"shaft_power_kw": values["shaft_power_kw"] + minute % 3}
        yield Sample(ship_id=SHIP.id, time=utc(START_S + 60 * minute), sog_kn=14, **values | noise)


def test_the_model_is_within_a_tenth_of_the_fuel_in_the_paper_s_table_12():
    on_motors, on_engines = papers_errors_pct(SHIP)
    assert abs(on_motors).max() < 10 and abs(on_engines).max() < 10


def test_the_machines_at_full_load_are_as_the_paper_rates_them():
    plant = Prior(SHIP).plant
    assert motor_efficiency(np.array([1.0])) == pytest.approx(0.934, abs=0.002)
    # Table 2: 1,077 kg/h from each engine at 5,400 kW, of which the gearing takes 4%.
    assert plant.mechanical_kg_h(np.array([0.959 * 10_800])) == pytest.approx(2 * 1077, rel=0.02)


def test_a_fined_off_propeller_costs_power_only_below_the_engines_least_rpm():
    penalty = Prior(SHIP).plant.penalty(np.array([150.0, 400.0, 5000.0]))
    assert penalty[0] > penalty[1] > penalty[2] == 1
    assert (Prior(BARE).plant.pitch_penalty == 1).all()


def test_the_motors_limit_is_their_rating_or_what_the_generators_can_spare():
    weak = replace(SHIP, propulsion=replace(SHIP.propulsion, generator_kw=982))
    full_kw, weak_kw = (Twin(ship).performance().choice.limit_kw for ship in (SHIP, weak))
    assert 0.8 * 800 < full_kw < 800 and 0.7 * 400 < weak_kw < 400


@pytest.mark.parametrize(("ship", "wear"), [(SHIP, -0.1), (SHIP, 0.15), (BARE, 0.0)])
def test_the_advised_mode_burns_no_more_than_either_alone(ship, wear):
    twin = Twin(ship)
    teach(twin, patrol(SHIP, wear, hours=48))
    true = machinery(SHIP, wear)
    totals, switches = burned_kg(twin, true, wandering_kw(200).clip(0, 700))
    assert totals["advised"] <= min(totals["mechanical"], totals["electric"]) * (1 + 1e-9)
    assert switches <= 8  # the power crosses any one level eight times
    modes = twin.performance().choice
    for true.wanted in ("mechanical", "electric"):
        assert modes.fuel_kg_h(true.wanted, 500) == pytest.approx(true.fuel_kg_h(500), rel=0.04)
    assert modes.limit_kw <= 1.02 * 760
    assert (np.diff(twin.performance().fuel_kg_h(np.linspace(0, 12_000, 2000))) > 0).all()


@pytest.mark.parametrize(
    "on_motors",
    [{"mode": "electric", "fuel_kg_h": 0}, {"mode": "electric"}, {"fuel_kg_h": 0}],
    ids=["told", "silent meter", "untold"],
)
def test_carbon_counts_all_the_fuel_and_stopped_engines_are_no_dead_meter(on_motors):
    plant = replace(SHIP.propulsion, motor_kw=2000)
    ship = replace(SHIP, type="general_cargo", deadweight_t=2000, propulsion=plant)
    twin, told = Twin(ship), {"mode": "mechanical"} if "mode" in on_motors else {}
    states = teach(
        twin,
        hours(
            {"shaft_power_kw": 1500, "fuel_kg_h": 340, "aux_fuel_kg_h": 140} | told,
            {"shaft_power_kw": 1500, "aux_fuel_kg_h": 520} | on_motors,
        ),
    )
    last = twin.flush()[0]
    assert last.fuel_used_t == pytest.approx(1.0, rel=0.01)
    assert last.year.cii.attained == pytest.approx(3.206e6 / 2000 / 28, rel=0.01)
    assert {kind for state in states for kind in state.alerts} == set()
    assert last.hybrid.mode == "electric"
    assert twin.performance().aux_fuel_kg_h == pytest.approx(140)


def test_motors_whose_fuel_is_booked_as_propulsion_are_learned_too():
    on_motors = {"mode": "electric", "shaft_power_kw": 500, "fuel_kg_h": 165}
    twin = Twin(BARE)
    teach(twin, hours(on_motors, on_motors))
    assert twin.performance().choice.fuel_kg_h("electric", 500) == pytest.approx(165, rel=0.02)


def test_a_hotel_load_never_seen_alone_is_not_blamed_on_the_motors():
    on_motors = {"mode": "electric", "shaft_power_kw": 500, "aux_fuel_kg_h": 400}
    twin, before = Twin(SHIP), Twin(SHIP).performance().choice
    teach(twin, hours(on_motors, on_motors))
    assert twin.performance().choice.electric_kg_h == pytest.approx(before.electric_kg_h)


def test_a_ship_that_does_not_meter_her_generators_is_told_so():
    states = teach(Twin(SHIP), hours({"mode": "electric", "shaft_power_kw": 500, "fuel_kg_h": 0}))
    assert any("aux_fuel_kg_h" in note for note in states[-1].notes)
