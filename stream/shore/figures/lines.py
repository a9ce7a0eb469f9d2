"""A plan as a line for a map."""

import numpy as np

from control.advice import Advice
from control.chart.geodesy import densify

PLAN_STEP_NM = 60.0  # a great circle looks smooth on a Mercator chart


def plan_line(advice: Advice) -> list[list[float]]:
    """[latitude, longitude] points along the plan's great circles. Empty with no route."""
    if len(advice.route) < 2:
        return []
    lat, lon = densify([p.lat for p in advice.route], [p.lon for p in advice.route], PLAN_STEP_NM)
    return np.column_stack([lat, lon]).round(4).tolist()
