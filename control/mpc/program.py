"""The nonlinear program over the scenario tree. It is built once, and serves every ship."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from control.model.cost import (
    DEAREST_SHARE,
    EXCUSED_LATE_PER_H,
    HEDGED_LATE_PER_H,
    LATE_PER_H,
    RISK_AVERSION,
    risk_price,
)
from control.model.tree import ScenarioTree
from control.mpc.linearise import Linearisation, Scenarios, Steps
from twin.units import Floats

# CasADi's symbols stand in the fields that hold numbers at a solve.
Symbol = Any

IPOPT: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 150,
    "tol": 1e-4,
    "compl_inf_tol": 1e-5,
    # Small first multipliers. One of the wrong sign makes the convex program look indefinite.
    "constr_mult_init_max": 0,
    "bound_mult_init_val": 0.1,
    "mu_strategy": "adaptive",
    "nlp_scaling_method": "none",
    "fast_step_computation": "yes",
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
}
MOST_EASING = 0.6  # in the logarithm of the power. Far below it, the expansion means nothing.
_INSIDE = 0.1  # how far inside its constraint each slack starts
_PERCENT, _PERMILLE = 0.01, 0.001  # the units of the excesses, which keep their prices near 1


class SolveError(Exception):
    """The solver gave no answer that can be used."""


class Terms(NamedTuple):
    earliest_h: float
    latest_h: float
    per_h: float
    waiting_per_h: float
    wall: float


class Unknowns(NamedTuple):
    power: Floats  # the logarithm of a factor, for each node of the tree at each step
    aside: Floats  # in probes, for each end of a step
    delay: Floats  # of the mean plan, at the end of each step
    excess: Floats  # of each step's strain: into the margin, and past the wall
    breach: Floats
    plan_late: Floats  # of the mean plan, in the central forecast
    late: Floats  # these three for each scenario
    early: Floats
    dearer: Floats  # cost beyond `threshold`, the value at risk
    threshold: Floats


@dataclass(frozen=True)
class Solution:
    power: Floats  # by scenario and step
    aside: Floats
    hour_price: float  # what arriving an hour sooner would cost
    cost: float


class Program:
    def __init__(self, tree: ScenarioTree, steps: int) -> None:
        self.steps, self.nodes = steps, tree.nodes(steps)
        count = self.count = tree.scenarios
        self.sizes = (self.nodes.max() + 1, steps + 1, *[steps] * 3, 1, count, count, count, 1)
        x = Unknowns(*map(_symbol, Unknowns._fields, map(int, self.sizes)))
        drawn = Scenarios(*(_symbol(name, count, steps) for name in Scenarios._fields))
        shared = Steps(*(_symbol(name, 1, steps) for name in Steps._fields))
        terms = Terms(*map(_symbol, Terms._fields))
        sfoc, late_per_h = _symbol("sfoc", count), _symbol("late_per_h", count)

        # With one scenario the mean plan is that scenario, whose lateness has its price already.
        plan_late_per_h = LATE_PER_H / 2 if count > 1 else 1e-6

        power: Symbol = ca.reshape(x.power[self.nodes.ravel(order="F").tolist()], count, steps)
        arrival_h, cost = _outcomes(x, power, drawn, shared, terms, sfoc)
        plan_h, delay_defect, utilisation = _mean_plan(x, _mean(power), shared)
        cvar = x.threshold + ca.sum1(x.dearer) / (count * DEAREST_SHARE)
        numbers: tuple[Symbol, ...] = (*drawn, *shared, *terms, sfoc, late_per_h)
        problem = {
            "x": ca.vertcat(*x),
            "p": ca.vertcat(*(ca.vec(part) for part in numbers)),
            "f": (1 - RISK_AVERSION) * _mean(cost)
            + RISK_AVERSION * cvar
            + ca.dot(late_per_h, x.late) / count
            + plan_late_per_h * x.plan_late
            + _toll(x, shared)
            + shared.exposure_h @ risk_price(_PERCENT * x.excess, _PERMILLE * x.breach),
            # The first block is zero, and the others at most zero.
            "g": ca.vertcat(
                delay_defect.T,
                arrival_h - x.late - terms.latest_h,
                terms.earliest_h - x.early - arrival_h,
                plan_h - x.plan_late - terms.latest_h,
                cost - x.dearer - x.threshold,
                (utilisation.T - 1) / _PERCENT - x.excess,
                (utilisation.T - terms.wall) / _PERMILLE - x.breach,
            ),
        }
        self.constraints = ca.Function("g", [problem["x"], problem["p"]], [problem["g"]])
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        self.solver = ca.nlpsol("voyage", "ipopt", problem, {**quiet, "ipopt": IPOPT})

    def solve(
        self, linearisation: Linearisation, most_aside: Floats, most_power: float, sure: float = 1.0
    ) -> Solution:
        """Inside a trust region. The plan hedges for the fastest share `sure` of the scenarios."""
        problem, cost_model = (
            linearisation.trajectory.problem,
            linearisation.trajectory.problem.cost_model,
        )
        used, count = len(linearisation.power_kw), self.count
        drawn = linearisation.scenarios
        room = np.log(np.array([[problem.min_kw], [problem.max_kw]]) / linearisation.power_kw)
        least, most = self._padded(np.clip(room, -min(most_power, MOST_EASING), most_power))

        # The chance constraint on arrival: the slowest few at full power are not hedged for.
        flat_out_h = (drawn.hours * np.exp(drawn.by_power * room[1])).sum(axis=1)
        rank = np.argsort(np.argsort(-flat_out_h, kind="stable"))
        # Nor are those that no hedge can save, or one freak would hold the ship at full power.
        excused = (rank < int((1 - sure) * count + 1e-9)) | (flat_out_h > cost_model.closes_h)
        terms = Terms(
            cost_model.earliest_h,
            cost_model.latest_h,
            cost_model.per_h,
            cost_model.waiting_per_h,
            problem.wall,
        )
        parameters: tuple[Any, ...] = (
            *(self._padded(part).ravel(order="F") for part in (*drawn, *linearisation.steps)),
            terms,
            linearisation.sfoc,
            np.where(excused, EXCUSED_LATE_PER_H, HEDGED_LATE_PER_H if count > 1 else LATE_PER_H),
        )

        step_of = np.empty(self.sizes[0], int)
        step_of[self.nodes] = np.arange(self.steps)
        aside = np.pad(most_aside, (0, self.steps - used))
        in_use = np.where(np.arange(self.steps) < used, np.inf, 0)
        early = np.inf if cost_model.earliest_h > 0 else 0
        lower = self._stacked(least[step_of], -aside, -np.inf, *[0] * 6, -np.inf)
        free = np.inf
        upper = self._stacked(
            most[step_of], aside, free, in_use, in_use, free, free, early, free, free
        )

        floor = np.where(np.arange(3 * self.steps + 3 * count + 1) < self.steps, 0, -np.inf)
        p = np.concatenate(parameters)
        if not np.isfinite(p).all():
            raise SolveError("the twin or the forecast gave a figure that is not a number")
        start = self._start(linearisation, p, least, most)
        result = self.solver(x0=start, p=p, lbx=lower, ubx=upper, lbg=floor, ubg=0)
        report = self.solver.stats()
        if not report["success"]:
            raise SolveError(report["return_status"].replace("_", " ").lower())

        found = np.clip(result["x"].full().ravel(), lower, upper)
        x = Unknowns(*np.split(found, np.cumsum(self.sizes)[:-1]))
        prices = result["lam_g"].full().ravel()[self.steps :]
        late, soon = prices[:count].sum() + prices[2 * count], prices[count : 2 * count].sum()
        return Solution(
            x.power[self.nodes[:, :used]],
            x.aside[: used + 1],
            float(cost_model.per_h + late - soon),
            float(result["f"]),
        )

    def _start(
        self, linearisation: Linearisation, p: Floats, least: Floats, most: Floats
    ) -> Floats:
        """Each scenario at about the power that keeps it on time, with slacks that fit.

        From the plan's own powers, half the scenarios would start hours late, and the solver
        would take up to five times as long.
        """
        drawn, cost_model = linearisation.scenarios, linearisation.trajectory.problem.cost_model
        aim_h = min(linearisation.trajectory.arrival_h, cost_model.latest_h)
        hours = drawn.hours.sum(axis=1)
        slope = np.minimum((drawn.hours * drawn.by_power).sum(axis=1) / hours, -0.1)
        needed = np.log(max(aim_h, 0.01) / hours) / slope
        power = np.clip(needed[:, None], least, most).ravel()
        power = np.bincount(self.nodes.ravel(), power) / np.bincount(self.nodes.ravel())
        bare = self._stacked(power, *[0] * 9)
        steps, count = self.steps, self.count
        _, late, early, plan_late, cost, excess, breach = np.split(
            self.constraints(bare, p).full().ravel(),
            np.cumsum([steps, count, count, 1, count, steps]),
        )
        threshold = np.quantile(cost, 1 - DEAREST_SHARE)
        slacks = (excess, breach, plan_late, late, early, cost - threshold)
        return self._stacked(power, 0, 0, *(np.maximum(s, 0) + _INSIDE for s in slacks), threshold)

    def _padded(self, values: Floats) -> Floats:
        """Steps that a short passage doesn't need take no time."""
        padded = np.zeros((*values.shape[:-1], self.steps))
        padded[..., : values.shape[-1]] = values
        return padded

    def _stacked(self, *parts: Floats | float) -> Floats:
        return np.concatenate(
            [np.full(*pair, float) for pair in zip(self.sizes, parts, strict=True)]
        )


def _symbol(name: str, *shape: int) -> Symbol:
    return ca.SX.sym(name, *shape)


def _mean(by_scenario: Symbol) -> Symbol:
    total: Symbol = ca.sum1(by_scenario)
    return total / by_scenario.shape[0]


def _outcomes(
    x: Unknowns, power: Symbol, drawn: Scenarios, shared: Steps, terms: Terms, sfoc: Symbol
) -> tuple[Symbol, Symbol]:
    """Each scenario's arrival and cost."""

    def for_all(row: Symbol) -> Symbol:
        return ca.repmat(row, power.shape[0], 1)

    pace = power * (drawn.by_power + drawn.by_power_twice * power / 2)
    hours = drawn.hours * ca.exp(pace) * for_all(ca.exp(_sidestep(x, shared) + _bend(x, shared)))
    burn = power * (for_all(shared.fuel_by_power) + for_all(shared.fuel_by_power_twice) * power / 2)
    lost_h = hours - for_all(shared.hours)
    arrival_h = ca.sum2(shared.hours) + lost_h @ shared.carried.T
    fuel = sfoc * ((hours * ca.exp(burn)) @ shared.fuel_per_h.T)
    time = terms.per_h * arrival_h + terms.waiting_per_h * x.early
    return arrival_h, fuel + lost_h @ shared.knock_on.T + time


def _sidestep(x: Unknowns, shared: Steps) -> Symbol:
    """What moving its ends does to the logarithm of each step's hours, to the first order."""
    return shared.by_start * x.aside[:-1].T + shared.by_end * x.aside[1:].T


def _bend(x: Unknowns, shared: Steps) -> Symbol:
    """The second order of the same."""
    start, end = shared.bend_start * x.aside[:-1].T, shared.bend_end * x.aside[1:].T
    return (start**2 + end**2) / 2 - shared.coupling * start * end


def _toll(x: Unknowns, shared: Steps) -> Symbol:
    longer = shared.length_by_start * x.aside[:-1].T + shared.length_by_end * x.aside[1:].T
    return (longer + _bend(x, shared)) @ shared.toll.T


def _mean_plan(x: Unknowns, power: Symbol, shared: Steps) -> tuple[Symbol, Symbol, Symbol]:
    """The plan that is published: its arrival, the defect of its delays, and its strains.

    The delays are linear. With the bends in them, a zigzag would be a way to let a storm pass,
    and the program would not be convex.
    """
    before, after = ca.horzcat(0, x.delay[:-1].T), x.delay.T
    slip = shared.by_power * power + _sidestep(x, shared)
    bent_h = (shared.hours * _bend(x, shared)) @ shared.carried.T
    arrival_h = ca.sum2(shared.hours) + x.delay[-1] + bent_h
    utilisation = (
        shared.utilisation
        + shared.strain_by_power * power
        + shared.strain_by_start * x.aside[:-1].T
        + shared.strain_by_end * x.aside[1:].T
        + shared.strain_by_delay * (before + shared.strain_at * (after - before))
    )
    return arrival_h, after - shared.growth * before - shared.hours * slip, utilisation


@cache
def program(tree: ScenarioTree, steps: int) -> Program:
    return Program(tree, steps)
