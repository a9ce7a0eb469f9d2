"""Keeps a demo's ship time to the wall clock."""

import time

from twin.units import DAY_S, HOUR_S


def a_day_ago_s() -> float:
    """A departure that leaves some history to look at, once the ships have caught up."""
    return (time.time() - DAY_S) // HOUR_S * HOUR_S


def wait_for_clock(time_s: float) -> None:
    time.sleep(max(time_s - time.time(), 0))
