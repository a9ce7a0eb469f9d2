"""An ordered mean speed, as the arrival time that it implies."""

from dataclasses import replace

import numpy as np

from control.chart.geodesy import distance_nm
from control.model.problem import Problem
from control.model.route_plan import RoutePlan
from control.plan import Plan
from twin.units import HOUR_S

# Time lost or gained so far is made good by at most this share of the ordered speed. A stop or a
# storm is then no cause to race.
MAX_CATCH_UP = 0.1


def paced(problem: Problem, route: RoutePlan, previous: Plan | None) -> tuple[Problem, float]:
    """The problem with the deadline that the order's speed sets on this route, if it has a speed.

    Also the hours by which the ship is behind that speed, which the next plan carries.
    """
    request, model = problem.request, problem.cost_model
    speed_kn, fix, behind_h = request.order.speed_kn, request.fix, 0.0
    if speed_kn is None:
        return problem, behind_h
    if previous:
        run_nm = float(distance_nm(previous.lat[0], previous.lon[0], fix.lat, fix.lon))
        behind_h = previous.behind_h + (fix.time_s - previous.time_s) / HOUR_S - run_nm / speed_kn
    local = problem.leg_conditions(route)
    hours = float((route.legs_nm / np.minimum(speed_kn, local.max_speed_kn) + local.wait_h).sum())
    behind_h = float(np.clip(behind_h, -MAX_CATCH_UP * hours, MAX_CATCH_UP * hours))
    aim_h = hours - behind_h + replace(model, deadline_h=hours).reserve_h
    deadline_h = min(max(aim_h, model.opens_h + 2 * model.reserve_h), model.due_h)
    return replace(problem, cost_model=replace(model, deadline_h=deadline_h)), behind_h
