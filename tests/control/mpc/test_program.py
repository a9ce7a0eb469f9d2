import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from control.advise import plan_voyage
from control.model.cost import risk_averse_mean
from control.model.trajectory import simulate
from control.model.tree import ScenarioTree
from control.mpc.linearise import linearise
from control.mpc.program import program
from control.mpc.solve import HORIZON_STEPS, TAIL_STEPS
from tests.control.seas import ask, storm, weather


@pytest.fixture(scope="module")
def linearisation(bulker):
    sea = weather(certain=False, wave_height_m=storm(31, -40.5, 5, radius_nm=200, peak_h=30))
    trajectory = plan_voyage(ask(bulker, sea, hours=58, known=False)).trajectory
    legs = len(trajectory.route_plan.power_kw)
    return linearise(trajectory, np.append(np.arange(min(legs, 16)), legs), uncertain=True)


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
    assert risk_averse_mean(np.arange(1.0, 11)) == pytest.approx(0.9 * 5.5 + 0.1 * 9.5)


def test_the_expansion_foresees_what_sailing_other_powers_gives(linearisation):
    steps, trajectory = linearisation.steps, linearisation.trajectory
    change = np.where(np.arange(len(steps.hours)) < 8, 0.08, -0.02)
    foreseen_h = steps.carried @ (steps.hours * np.expm1(steps.by_power * change))
    gained_h = (
        simulate(trajectory.problem, linearisation.powered(change)).arrival_h - trajectory.arrival_h
    )
    assert gained_h < -0.3
    assert foreseen_h == pytest.approx(gained_h, rel=0.1)


def test_one_power_serves_now_and_slow_scenarios_make_up_time_later(linearisation):
    solver = program(ScenarioTree.of(30), HORIZON_STEPS + TAIL_STEPS)
    answer = solver.solve(linearisation, 0 * linearisation.probe_nm, np.inf)
    assert np.ptp(answer.power[:, 0]) == 0
    slowness = linearisation.scenarios.hours.sum(axis=1)
    assert np.corrcoef(slowness, answer.power[:, 8:].mean(axis=1))[0, 1] > 0.8
