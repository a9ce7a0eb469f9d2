"""The scenario program beside do-mpc, on the same problems in the same run.

    pip install -e '.[bench]' && python -m benchmarks.control_solver

do-mpc can't state a limit on a branch, or branch other than evenly. So both get what it
can state: 30 scenarios that part after the first of 14 steps, a fixed track, and the blend of the
mean and the CVaR of cost with a price on lateness. The problems are a ship's successive hours, so
do-mpc starts each from its last answer. The two optima are printed, to show that they are one.
"""

import os
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import median

os.environ.setdefault("OMP_NUM_THREADS", "1")

import casadi as ca
import numpy as np

from control.advise import plan_voyage
from control.model.cost import CVAR_SHARE, CVAR_WEIGHT, LATE_PER_H, CostModel
from control.model.trajectory import simulate
from control.model.tree import ScenarioTree
from control.mpc.linearise import ByBranch, Linearisation, linearise
from control.mpc.program import IPOPT, Program
from control.mpc.solve import HORIZON_STEPS, TAIL_STEPS, TRUST_POWER
from stream.simulator.staging import example_ship
from tests.control.seas import START, ask, later, storm, weather

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # about its optional parts
    import do_mpc

STEPS, SCENARIOS, PROBLEMS = HORIZON_STEPS + TAIL_STEPS, 30, 20
DRAWN = ("hours", "by_power", "by_power_twice")
SHARED = (
    "hours",
    "arrival_by_delay",
    "cost_by_delay",
    "fuel_per_h",
    "fuel_by_power",
    "fuel_by_power_twice",
)


def problems() -> Iterator[Linearisation]:
    """A passage through a passing 5 m sea, hour by hour."""
    sea = weather(certain=False, wave_height_m=storm(31, -40.5, 5, radius_nm=200, peak_h=40))
    request = ask(example_ship(), sea, hours=100, end=(41, -40), known=False)
    for hour in range(PROBLEMS):
        published = plan_voyage(
            later(request, None, hour, START[0] + 0.165 * hour, START[1])
        ).trajectory
        assert published is not None
        trajectory = simulate(published.problem, published.route)
        ends = np.append(np.arange(STEPS), len(trajectory.route.power_kw))
        yield linearise(trajectory, ends, trajectory.problem.tree)


class OnePriceOfLateness(CostModel):
    """Lateness that sets in at once, and excuses no scenario."""

    reserve_h = 1e-3

    def late_prices(self, fastest_h: np.ndarray) -> np.ndarray:
        return np.full(len(fastest_h), LATE_PER_H)


class DoMpc:
    """The states are the hours, the cost and the value at risk. A last stage settles them."""

    def __init__(self, options: dict) -> None:
        model = do_mpc.model.Model("discrete", "SX")
        hours, cost, threshold = (model.set_variable("_x", n) for n in ("t", "cost", "threshold"))
        # The power, or at the last stage the cost past the threshold. The threshold at the first
        # stage, or the lateness at the last.
        power, extra = (model.set_variable("_u", name) for name in ("power", "extra"))
        stage = model.set_variable("_tvp", "stage", (STEPS + 1, 1))
        step = {name: model.set_variable("_tvp", name) for name in (*SHARED, "per_h", "latest_h")}
        drawn = [
            ca.dot(model.set_variable("_p", f"drawn_{n}", (STEPS, 1)), stage[:-1]) for n in DRAWN
        ]
        sfoc = model.set_variable("_p", "sfoc")

        taken_h = drawn[0] * ca.exp(power * (drawn[1] + drawn[2] * power / 2))
        burn = ca.exp(power * (step["fuel_by_power"] + step["fuel_by_power_twice"] * power / 2))
        lost_h = taken_h - step["hours"]
        fuel = sfoc * taken_h * burn * step["fuel_per_h"]
        model.set_rhs("t", hours + step["hours"] + step["arrival_by_delay"] * lost_h)
        model.set_rhs("cost", cost + fuel + step["cost_by_delay"] * lost_h)
        model.set_rhs("threshold", threshold + stage[0] * extra)
        last, whole = stage[-1], cost + step["per_h"] * hours
        cvar = threshold + power / CVAR_SHARE
        blend = (1 - CVAR_WEIGHT) * whole + CVAR_WEIGHT * cvar
        model.set_expression("price", last * (blend + LATE_PER_H * extra))
        model.set_expression("late", last * (hours - extra - step["latest_h"] + 1) - 1)
        model.set_expression("dearer", last * (whole - power - threshold + 1) - 1)
        model.setup()

        mpc = self.mpc = do_mpc.controller.MPC(model)
        quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", **options}}
        mpc.set_param(n_horizon=STEPS + 1, n_robust=1, t_step=1, nlpsol_opts=quiet)
        mpc.set_objective(mterm=ca.DM(0), lterm=model.aux["price"])
        mpc.set_rterm(power=0, extra=0)
        for name in ("late", "dearer"):
            mpc.set_nl_cons(name, model.aux[name], ub=0)
        self.drawn, self.shared = mpc.get_p_template(SCENARIOS), mpc.get_tvp_template()
        mpc.set_p_fun(lambda _: self.drawn)
        mpc.set_tvp_fun(lambda _: self.shared)
        mpc.setup()
        mpc.set_initial_guess()

    def load(self, linearisation: Linearisation) -> None:
        """Not timed, though the program's own packing of its numbers is."""
        problem = linearisation.trajectory.problem
        for s in range(SCENARIOS):
            self.drawn["_p", s, "sfoc"] = linearisation.fuel_factor[s]
            for name in DRAWN:
                self.drawn["_p", s, f"drawn_{name}"] = getattr(linearisation.scenarios, name)[s]
        room = linearisation.power_room
        for k in range(STEPS + 1):
            self.shared["_tvp", k, "stage"] = np.eye(STEPS + 1)[k]
            self.shared["_tvp", k, "per_h"] = problem.cost_model.per_h
            self.shared["_tvp", k, "latest_h"] = problem.cost_model.latest_h
            least, most = [0.0, 0.0], [np.inf, np.inf]
            if k < STEPS:
                for name in SHARED:
                    self.shared["_tvp", k, name] = getattr(linearisation.steps, name)[k]
                free = 0.0 if k else np.inf
                least, most = [max(room[0, k], -TRUST_POWER), -free], [room[1, k], free]
            for s in range(SCENARIOS):
                self.mpc.lb_opt_x["_u", k, s], self.mpc.ub_opt_x["_u", k, s] = least, most

    def solve(self) -> float:
        power = float(self.mpc.make_step(np.zeros(3))[0, 0])
        assert self.mpc.solver_stats["success"]
        return power


def timed(solve: Callable[[], float]) -> tuple[float, float]:
    began_s = time.process_time()
    power = solve()
    return 1000 * (time.process_time() - began_s), power


def main() -> None:
    fan, tree = (
        Program(ScenarioTree((SCENARIOS,)), STEPS),
        Program(ScenarioTree.of(SCENARIOS), STEPS),
    )
    tuning = {name: IPOPT[name] for name in IPOPT if name != "max_iter"}
    peers = {"do-mpc": DoMpc({}), "do-mpc, with the program's IPOPT options": DoMpc(tuning)}
    runs: dict[str, list[tuple[float, float]]] = {}
    for whole in problems():
        # The common problem has no price on limits or steadiness, and one on lateness for all.
        steps, problem = whole.steps, whole.trajectory.problem
        idle = dict.fromkeys(("exposure_h", "ramp_counts", "turn_counts"), 0 * steps.hours)
        branches = ByBranch(*np.zeros((2, SCENARIOS, STEPS)))
        sharp = OnePriceOfLateness(**vars(problem.cost_model))
        plain = replace(whole.trajectory, problem=replace(problem, cost_model=sharp))
        common = replace(whole, trajectory=plain, steps=steps._replace(**idle), branches=branches)
        held, free = 0 * whole.probe_nm, 4.0 * (whole.probe_nm > 0)
        bounds = np.maximum(whole.power_room, -TRUST_POWER)
        solvers = {"The program": lambda: fan.solve(common, bounds, held).power[0, 0]}  # noqa: B023
        for name, peer in peers.items():
            peer.load(common)
            solvers[name] = peer.solve
        solvers["The program on its own problem: 5 x 3 x 2, heading and limits"] = lambda: (
            tree.solve(whole, bounds, free).power[0, 0]  # noqa: B023
        )
        for name, solve in solvers.items():
            runs.setdefault(name, []).append(timed(solve))

    own_ms, own_power = np.transpose(runs["The program"])
    print("| Solver | Median CPU, ms | Ratio | Greatest difference in the first power |")
    print("|---|---|---|---|")
    for name, run in runs.items():
        ms, power = np.transpose(run)
        apart = f"{np.abs(power - own_power).max():.2%}" if name in peers else ""
        print(f"| {name} | {median(ms):.0f} | {median(ms) / median(own_ms):.1f} | {apart} |")


if __name__ == "__main__":
    main()
