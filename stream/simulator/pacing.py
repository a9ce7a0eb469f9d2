"""Keeps a demo's ship time to the wall clock."""

import time

from twin.units import DAY_S, HOUR_S


def a_day_ago_s() -> float:
    """The whole hour a day ago, as POSIX time: a departure that leaves history to look at."""
    return (time.time() - DAY_S) // HOUR_S * HOUR_S


def wait_for_clock(time_s: float) -> None:
    """Sleeps until the real clock reaches this POSIX time."""
    time.sleep(max(time_s - time.time(), 0))
