import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from control.advise import plan_voyage
from control.model.cost import mean_with_cvar
from control.model.trajectory import simulate
from control.model.tree import ScenarioTree
from control.mpc.linearise import linearise
from control.mpc.program import program
from control.mpc.solve import CENTRAL, HORIZON_STEPS, REFINE_STEPS, TAIL_STEPS
from tests.control.seas import ask, storm, weather, with_limits

STEPS = HORIZON_STEPS + TAIL_STEPS


def planned(ship, sea, hours):
    published = plan_voyage(ask(ship, sea, hours, known=False)).trajectory
    return simulate(published.problem, published.route)


def linearised(trajectory, tree, steps):
    legs = len(trajectory.route.power_kw)
    return linearise(trajectory, np.append(np.arange(min(legs, steps)), legs), tree)


@pytest.fixture(scope="module")
def trajectory(bulker):
    sea = weather(certain=False, wave_height_m=storm(31, -40.5, 5, radius_nm=200, peak_h=30))
    return planned(bulker, sea, 58)


def test_thirty_scenarios_branch_five_by_three_by_two():
    nodes = ScenarioTree.of(30).nodes(16)
    assert [len(set(nodes[:, step])) for step in (0, 1, 3, 8, 15)] == [1, 5, 15, 30, 30]


@given(st.integers(1, 120))
def test_scenarios_that_have_parted_never_share_a_decision_again(count):
    nodes = ScenarioTree.of(count).nodes(12)
    shared = nodes[:, None] == nodes
    assert len(nodes) == count
    assert (shared[..., 1:] <= shared[..., :-1]).all()


def test_the_cost_blends_the_mean_with_that_of_the_dearest_fifth():
    assert mean_with_cvar(np.arange(1.0, 11)) == pytest.approx(0.9 * 5.5 + 0.1 * 9.5)


def test_the_linearisation_foresees_what_sailing_other_powers_gives(trajectory):
    model = linearised(trajectory, trajectory.problem.tree, STEPS)
    steps = model.steps
    change = np.where(np.arange(len(steps.hours)) < 8, 0.08, -0.02)
    foreseen_h = steps.arrival_by_delay @ (steps.hours * np.expm1(steps.by_power * change))
    route = model.route(change, 0 * model.probe_nm)
    gained_h = simulate(trajectory.problem, route).arrival_h - trajectory.arrival_h
    assert gained_h < -0.3
    assert foreseen_h == pytest.approx(gained_h, rel=0.1)


def test_the_program_and_the_simulation_give_a_plan_the_same_cost(bulker):
    trajectory = planned(bulker, weather(certain=False, wave_height_m=storm(28, -39.8, 8, 400)), 70)
    model = linearised(trajectory, CENTRAL, REFINE_STEPS)
    pinned = program(CENTRAL, REFINE_STEPS).solve(model, 0 * model.power_room, 0 * model.probe_nm)
    assert trajectory.limit_cost > 0.05
    assert pinned.cost == pytest.approx(trajectory.cost, abs=0.01)


def test_one_power_serves_now_and_slow_scenarios_make_up_time_later(trajectory):
    model = linearised(trajectory, trajectory.problem.tree, STEPS)
    found = program(trajectory.problem.tree, STEPS).solve(
        model, model.power_room, 0 * model.probe_nm
    )
    assert np.ptp(found.power[:, 0]) == 0
    slowness = model.scenarios.hours.sum(axis=1)
    assert np.corrcoef(slowness, found.power[:, 8:].mean(axis=1))[0, 1] > 0.8


@pytest.mark.parametrize(("limit_m", "felt_as"), [(None, "lost_h"), (2.2, "exceedance")])
def test_one_heading_serves_now_and_branches_with_higher_seas_stand_further_off_later(
    bulker, limit_m, felt_as
):
    ship = with_limits(bulker, max_wave_height_m=limit_m) if limit_m else bulker
    trajectory = planned(ship, weather(certain=False, wave_height_m=storm(29, -39.8, 11)), 66)
    tree = trajectory.problem.tree
    model = linearised(trajectory, tree, STEPS)
    found = program(tree, STEPS).solve(model, model.power_room, 4.0 * (model.probe_nm > 0))
    leg = trajectory.segments.leg[trajectory.sea.wave_height_m.argmax()]
    assert np.ptp(found.aside[:, 1]) == 0
    # The storm lies to starboard.
    seas = getattr(model.branches, felt_as)[:, leg]
    assert np.corrcoef(seas, found.aside[:, leg + 1])[0, 1] < -0.5
