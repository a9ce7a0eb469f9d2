"""The nonlinear program over the scenario tree. It is built once, and serves every ship.

The first power and heading are shared. Later powers belong to each node of the tree, and later
waypoints to each of its first branches, which must keep the limits in its own weather.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from control.model.cost import (
    CVAR_SHARE,
    CVAR_WEIGHT,
    RISK_PER_H,
    priced_lateness_h,
    steadiness_price,
)
from control.model.tree import ScenarioTree
from control.mpc.linearise import ByBranch, ByScenario, ByStep, Linearisation
from twin.units import Floats

# CasADi's symbols stand in the fields that hold numbers at a solve.
Symbol = Any

IPOPT: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 150,
    "tol": 1e-3,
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


class SolveError(Exception):
    """The solver gave no answer that can be used."""


class ArrivalTerms(NamedTuple):
    """The arrival window and the prices of time, as parameters of the program."""

    earliest_h: float
    latest_h: float
    reserve_h: float
    per_h: float
    waiting_per_h: float


class Variables(NamedTuple):
    """The program's decision variables and slacks."""

    power: Floats  # the logarithm of a factor, for each node of the tree at each step
    aside: Floats  # in probes: the first step's end, then each branch's later ones
    delay: Floats  # of each branch, at the end of each step
    in_reserve: Floats  # these four for each scenario. Hours after the aim, up to the deadline
    late: Floats
    early: Floats
    tail: Floats  # the cost beyond the value at risk
    value_at_risk: Floats


class Optimum(NamedTuple):
    """The program's optimum: the changes of power and track, the arrivals and the cost."""

    power: Floats  # the logarithm of a factor, by scenario and step
    aside: Floats  # in probes, by branch and end of a step
    arrivals_h: Floats  # by scenario
    cost: float
    first_power_slope: float  # of the cost, where a bound holds the first power


class Program:
    """The MPC's optimisation for one tree and number of steps, with all else as parameters."""

    def __init__(self, tree: ScenarioTree, steps: int) -> None:
        self.tree, self.steps, self.nodes = tree, steps, tree.nodes(steps)
        count, branches = tree.scenarios, tree.branching[0]
        asides, delays = 1 + branches * (steps - 2), branches * steps
        self.sizes = (self.nodes.max() + 1, asides, delays, count, count, count, count, 1)
        x = Variables(*map(_symbol, Variables._fields, map(int, self.sizes)))
        drawn = ByScenario(*(_symbol(name, count, steps) for name in ByScenario._fields))
        branch = ByBranch(*(_symbol(name, branches, steps) for name in ByBranch._fields))
        step = ByStep(*(_symbol(name, 1, steps) for name in ByStep._fields))
        terms = ArrivalTerms(*map(_symbol, ArrivalTerms._fields))
        fuel_factor, late_per_h = _symbol("fuel_factor", count), _symbol("late_per_h", count)
        numbers: tuple[Symbol, ...] = (*drawn, *branch, *step, *terms, fuel_factor, late_per_h)

        power: Symbol = ca.reshape(x.power[self.nodes.ravel(order="F").tolist()], count, steps)
        own = ca.reshape(x.aside[1:], branches, steps - 2)
        aside = ca.horzcat(
            np.zeros(branches), ca.repmat(x.aside[0], branches), own, np.zeros(branches)
        )
        member: Symbol = ca.sparsify(ca.DM(np.repeat(np.eye(branches), count // branches, axis=0)))
        per_branch = _repeated(step, branches)
        sidestep, bend = _longer(aside, per_branch)

        arrival_h, money = _outcomes(
            power, member @ ca.exp(sidestep + bend), drawn, step, fuel_factor
        )
        money += terms.per_h * arrival_h + terms.waiting_per_h * x.early
        cvar: Symbol = x.value_at_risk + ca.sum1(x.tail / (count * CVAR_SHARE))
        lateness: Symbol = late_per_h * priced_lateness_h(x.in_reserve, x.late, terms.reserve_h)
        branch_power = member.T @ power * (branches / count)
        delay_defect, limits = _limits(x, branch_power, aside, sidestep, branch, per_branch)
        cost = (
            ca.sum1(((1 - CVAR_WEIGHT) * money + lateness) / count)
            + CVAR_WEIGHT * cvar
            + ca.sum1(limits / branches)
            + _steadiness(power, aside, step, per_branch)
        )
        # The first block is zero, and the others at most zero.
        constraints = ca.vertcat(
            ca.vec(delay_defect),
            arrival_h - x.in_reserve - x.late - terms.latest_h,
            terms.earliest_h - x.early - arrival_h,
            money - x.tail - x.value_at_risk,
        )
        nlp = {
            "x": ca.vertcat(*x),
            "p": ca.vertcat(*map(ca.vec, numbers)),
            "f": cost,
            "g": constraints,
        }
        self._outcomes = ca.Function("outcomes", [nlp["x"], nlp["p"]], [arrival_h, money])
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        self.solver = ca.nlpsol("voyage", "ipopt", nlp, {**quiet, "ipopt": IPOPT})

    def solve(self, model: Linearisation, power_bounds: Floats, most_aside: Floats) -> Optimum:
        """The optimum of a local model, inside a trust region.

        Args:
            model: With no more steps than the program has.
            power_bounds: Two rows: the least and greatest logarithm of each step's factor.
            most_aside: In probes, for each end of a step.

        Raises:
            SolveError: If the model is not finite, or IPOPT does not converge.
        """
        prices, drawn = model.trajectory.problem.cost_model, model.scenarios
        used, branches = drawn.hours.shape[1], self.tree.branching[0]
        fastest_h = (drawn.hours * np.exp(drawn.by_power * model.power_room[1])).sum(axis=1)
        # No deadline is one too far off to matter, which keeps the constraints finite.
        latest_h = min(prices.latest_h, 10 * drawn.hours.sum(axis=1).max())
        terms = prices.earliest_h, latest_h, prices.reserve_h, prices.per_h, prices.waiting_per_h
        arrays = (
            self._padded(each).ravel(order="F") for each in (*drawn, *model.branches, *model.steps)
        )
        p = np.concatenate([*arrays, terms, model.fuel_factor, prices.late_prices(fastest_h)])
        if not np.isfinite(p).all():
            raise SolveError("the twin or the forecast gave a figure that is not a number")

        step_of = np.empty(self.sizes[0], int)
        step_of[self.nodes] = np.arange(self.steps)
        least, most = self._padded(power_bounds)
        reach = self._padded(most_aside[1:])
        aside = np.append(reach[0], np.repeat(reach[1:-1], branches))
        free, early = np.inf, np.inf if prices.earliest_h > 0 else 0
        lower = self._stacked(least[step_of], -aside, -free, 0, 0, 0, 0, -free)
        upper = self._stacked(most[step_of], aside, free, prices.reserve_h, free, early, free, free)
        floor = np.repeat([0, -free], [self.sizes[2], 3 * self.tree.scenarios])
        start = self._start(model, p, least, most)
        result = self.solver(x0=start, p=p, lbx=lower, ubx=upper, lbg=floor, ubg=0)
        report = self.solver.stats()
        if not report["success"]:
            raise SolveError(report["return_status"].replace("_", " ").lower())

        found = np.clip(result["x"].full().ravel(), lower, upper)
        x = Variables(*np.split(found, np.cumsum(self.sizes)[:-1]))
        moves = np.zeros((branches, self.steps + 1))
        moves[:, 1], moves[:, 2:-1] = x.aside[0], x.aside[1:].reshape(-1, branches).T
        return Optimum(
            x.power[self.nodes[:, :used]],
            moves[:, : used + 1],
            self._outcomes(found, p)[0].full().ravel(),
            float(result["f"]),
            -float(result["lam_x"][0]),
        )

    def _start(self, model: Linearisation, p: Floats, least: Floats, most: Floats) -> Floats:
        """Each scenario at about the power that keeps it on time, with slacks that fit.

        From the plan's own powers, half the scenarios would start hours late, and the solver
        would take up to five times as long.
        """
        drawn, prices = model.scenarios, model.trajectory.problem.cost_model
        aim_h = max(min(model.trajectory.arrival_h, prices.latest_h), 0.01)
        hours = drawn.hours.sum(axis=1)
        slope = np.minimum((drawn.hours * drawn.by_power).sum(axis=1) / hours, -0.1)
        power = np.clip((np.log(aim_h / hours) / slope)[:, None], least, most).ravel()
        power = np.bincount(self.nodes.ravel(), power) / np.bincount(self.nodes.ravel())
        outcomes = self._outcomes(self._stacked(power, *[0] * 7), p)
        arrival_h, money = (each.full().ravel() for each in outcomes)
        at_risk = np.quantile(money, 1 - CVAR_SHARE)
        slacks = arrival_h - prices.latest_h, prices.earliest_h - arrival_h, money - at_risk
        inside = (np.maximum(slack, 0) + 0.1 for slack in slacks)
        return self._stacked(power, 0, 0, prices.reserve_h / 2, *inside, at_risk)

    def _padded(self, values: Floats) -> Floats:
        """Steps that a short passage doesn't need take no time."""
        padded = np.zeros((*values.shape[:-1], self.steps))
        padded[..., : values.shape[-1]] = values
        return padded

    def _stacked(self, *parts: Floats | float) -> Floats:
        pairs = zip(self.sizes, parts, strict=True)
        return np.concatenate([np.full(size, part, float) for size, part in pairs])


def _symbol(name: str, *shape: int) -> Symbol:
    return ca.SX.sym(name, *shape)


def _repeated(step: ByStep, rows: int) -> ByStep:
    columns: list[Symbol] = [ca.repmat(row, rows) for row in step]
    return ByStep(*columns)


def _longer(aside: Symbol, step: ByStep) -> tuple[Symbol, Symbol]:
    """The first and second order of what moving its ends does to the log of a step's hours."""
    start, end = aside[:, :-1], aside[:, 1:]
    bent_start, bent_end = step.bend_start * start, step.bend_end * end
    bend = (bent_start**2 + bent_end**2) / 2 - step.coupling * bent_start * bent_end
    return step.by_start * start + step.by_end * end, bend


def _outcomes(
    power: Symbol, detour: Symbol, drawn: ByScenario, step: ByStep, fuel_factor: Symbol
) -> tuple[Symbol, Symbol]:
    """Each scenario's arrival, and the cost of its fuel."""
    each = _repeated(step, power.shape[0])
    pace = power * (drawn.by_power + drawn.by_power_twice * power / 2)
    burn = power * (each.fuel_by_power + each.fuel_by_power_twice * power / 2)
    hours = drawn.hours * ca.exp(pace) * detour
    lost_h = hours - each.hours
    fuel = fuel_factor * ((hours * ca.exp(burn)) @ step.fuel_per_h.T)
    arrival_h = ca.sum2(step.hours) + lost_h @ step.arrival_by_delay.T
    return arrival_h, fuel + lost_h @ step.cost_by_delay.T


def _limits(
    x: Variables, power: Symbol, aside: Symbol, sidestep: Symbol, branch: ByBranch, step: ByStep
) -> tuple[Symbol, Symbol]:
    """The defect of each branch's delays, and the cost of its nearness to the limits.

    The delays are linear. With the bends in them, a zigzag would be a way to let a storm pass,
    and the program would not be convex.
    """
    after = ca.reshape(x.delay, *power.shape)
    before = ca.horzcat(np.zeros(power.shape[0]), after[:, :-1])
    lost_h = branch.lost_h + step.hours * (step.by_power * power + sidestep)
    exceedance = (
        branch.exceedance
        + step.exceedance_by_power * power
        + step.exceedance_by_start * aside[:, :-1]
        + step.exceedance_by_end * aside[:, 1:]
        + step.exceedance_by_delay * (before + step.worst_at * (after - before))
    )
    risk = ca.fmax(exceedance, 0) + ca.log1p(ca.exp(-ca.fabs(exceedance)))  # its softplus
    cost = RISK_PER_H * ca.sum2(step.exposure_h * risk)
    return after - step.delay_growth * before - lost_h, cost


def _steadiness(power: Symbol, aside: Symbol, step: ByStep, per_branch: ByStep) -> Symbol:
    """The mean cost of the steps in power and the alterations of course."""

    def changes(values: Symbol) -> Symbol:
        return values - ca.horzcat(np.zeros(values.shape[0]), values[:, :-1])

    count, branches = power.shape[0], aside.shape[0]
    ramps = (ca.repmat(step.ramp, count) + changes(power)) * ca.repmat(step.ramp_counts, count)
    course = per_branch.course_by_start * aside[:, :-1] + per_branch.course_by_end * aside[:, 1:]
    turns = (per_branch.turn_rad + changes(course)) * per_branch.turn_counts
    return steadiness_price(ca.vec(ramps) / count**0.5, ca.vec(turns) / branches**0.5, ca)


@cache
def program(tree: ScenarioTree, steps: int) -> Program:
    """The `Program` for this tree and number of steps, built once in a process and cached."""
    return Program(tree, steps)
