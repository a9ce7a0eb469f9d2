"""The product's claim, in short closed loops: a ship that obeys burns less than her master."""

import numpy as np
import pytest

from benchmarks.trials.run import closed_loop
from benchmarks.trials.voyages import SETS, voyage
from control.order import Position
from stream.core.limits import Settings
from stream.core.loop import Loop
from stream.simulator.baselines import master
from stream.simulator.closed_loop import sail
from stream.simulator.family import TUNING_SHIPS
from stream.simulator.outcome import Outcome
from stream.simulator.ship import SimulatedShip
from stream.simulator.staging import DEPART_S, order_for
from stream.simulator.voyage import SimulatedVoyage
from stream.simulator.weather import Grid, made_up_weather, storms_over
from twin.sea.sea import Sea
from twin.units import HOUR_S

START, END, HOURS = Position(48.0, -18.0), Position(45.0, -28.0), 46


def sailed(member, seed):
    """With a new twin, in generated weather that turns out fair, with forecasts that err."""
    grid = Grid.around(np.array([START.lat, END.lat]), np.array([START.lon, END.lon]))
    end_s = DEPART_S + 2 * HOURS * HOUR_S
    weather = Sea(
        [made_up_weather(grid, DEPART_S, end_s, storms_over(grid, DEPART_S, end_s, seed), seed)]
    )
    order = order_for(member.ship, END, DEPART_S + HOURS * HOUR_S)
    truth = member.fouling, member.wear, member.weather_loss
    fair = SimulatedVoyage(
        member.ship, order, START, DEPART_S, weather, *truth, seed, loss_shape=member.loss_shape
    )
    ship = SimulatedShip(fair)
    for _ in sail(Loop(Settings(advice_interval_s=1800)), [ship]):
        pass
    return ship


@pytest.fixture(scope="module")
def ships():
    return [sailed(member, seed) for seed, member in enumerate(TUNING_SHIPS[:3])]


def fuel_ratio(ships):
    """The mean of the advised ships' fuel over their masters'."""
    masters = [master(ship.passage, ship.passage.deadline_s) for ship in ships]
    ratios = [
        s.wake.fuel_t(s.passage) / log.fuel_t(s.passage)
        for s, log in zip(ships, masters, strict=True)
    ]
    return np.mean(ratios)


@pytest.mark.usefixtures("data")
def test_in_real_storms_the_advice_burns_less_than_a_master_who_holds_the_needed_speed():
    settings = Settings(advice_interval_s=1800)
    ships = [closed_loop(voyage(name), settings) for name in SETS["tuning"][:4]]
    assert all(Outcome.of(ship, None).on_time for ship in ships)
    assert fuel_ratio(ships) < 1


@pytest.mark.xfail(
    strict=True, reason="in seas of 1 to 2 m the master is optimal, and a little ahead"
)
def test_in_fair_weather_it_burns_less_too(ships):
    assert fuel_ratio(ships) < 1


def test_in_fair_weather_a_new_twin_loses_little(ships):
    assert fuel_ratio(ships) < 1.02


def test_it_is_on_time_with_few_orders(ships):
    outcomes = [Outcome.of(ship, None) for ship in ships]
    assert all(outcome.on_time for outcome in outcomes)
    assert np.mean([outcome.power_changes_per_day for outcome in outcomes]) <= 4


def test_each_advice_states_one_arrival_inside_its_band(ships):
    for advice in (each for ship in ships for each in ship.advice):
        assert advice.eta.p05 <= advice.eta.p50 == advice.route[-1].time <= advice.eta.p95
        assert ("late" in advice.statuses) or advice.eta.p50 <= ships[0].passage.order.arrive_by
