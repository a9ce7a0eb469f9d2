"""Wind resistance after Blendermann (1994), and the wind triangle."""

import math
from typing import NamedTuple

from twin.compiled import compiled

AIR_KG_M3 = 1.225


class Windage(NamedTuple):
    """What stands above the water, with Blendermann's coefficients for its kind."""

    front_area_m2: float
    side_area_m2: float
    head_drag: float  # on the front area
    beam_drag: float  # on the side area
    cross_force: float

    @property
    def drag_kg_m(self) -> float:
        """Resistance in a head wind, over the wind speed squared."""
        return 0.5 * AIR_KG_M3 * self.front_area_m2 * self.head_drag

    @property
    def oblique_gain(self) -> float:
        """How much a wind on the bow or the quarter adds, by the lift of the ship's side."""
        drag_ratio = self.head_drag * self.front_area_m2 / (self.beam_drag * self.side_area_m2)
        return 0.5 * self.cross_force * max(1 - drag_ratio, 0.0)


@compiled(inline="always")
def blendermann(drag_kg_m: float, oblique_gain: float, ahead_ms: float, abeam_ms: float) -> float:
    """Resistance in newtons, from the apparent wind's parts. Negative when the wind pushes."""
    square = ahead_ms * ahead_ms + abeam_ms * abeam_ms + 1e-12
    sine_of_twice = 2 * ahead_ms * abeam_ms / square
    return drag_kg_m * ahead_ms * math.sqrt(square) / (1 - oblique_gain * sine_of_twice**2)


def true_wind(
    apparent_ms: float, angle_deg: float, heading_deg: float, ground_ms: float, course_deg: float
) -> tuple[float, float]:
    """The eastward and northward wind, from an anemometer that moves with the ship."""
    source, course = math.radians(heading_deg + angle_deg), math.radians(course_deg)
    return (
        ground_ms * math.sin(course) - apparent_ms * math.sin(source),
        ground_ms * math.cos(course) - apparent_ms * math.cos(source),
    )
