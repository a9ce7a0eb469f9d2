"""Runs the controller, and turns each way in which it can fail into a result."""

import logging
from typing import NamedTuple

from control.advice import Advice
from control.request import Plan, Request
from twin.errors import InputError

log = logging.getLogger(__name__)


class Solution(NamedTuple):
    """An advice, and the plan that the next solve starts from."""

    advice: Advice
    plan: Plan


class NoSolution(NamedTuple):
    """Why there is no advice, and whether the order is to be rejected for it."""

    reason: str
    order_at_fault: bool = False


def solve_or_fall_back(request: Request, failure: str | None = None) -> Solution | NoSolution:
    """The controller's advice, or its fallback if it fails or has already had a `failure`."""
    from control.advise import advise, fallback  # heavy, and only solver processes need it

    try:
        return Solution(*(fallback(request, failure) if failure else advise(request)))
    except InputError as error:
        return NoSolution(str(error), order_at_fault=True)
    except Exception as error:
        log.exception("planning failed for ship %r", request.ship.id)
        if failure:
            return NoSolution(f"the planner and its fallback both failed: {error!r}")
        return solve_or_fall_back(request, "the solver failed")
