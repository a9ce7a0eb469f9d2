"""The speed and consumption table: fuel a day by speed, draught and Beaufort force."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from msgspec import Struct

from twin.accounts.envelope import Envelope, Gap, beaufort_wind_ms, support
from twin.performance import Performance
from twin.ship import Ship
from twin.units import Floats

# The probable wave height in the open sea at each force from 0, by the WMO's Beaufort scale.
WAVE_HEIGHTS_M = (0.0, 0.1, 0.2, 0.6, 1.0, 2.0, 3.0, 4.0, 5.5)
TABLE_DAYS = 30.0  # a voyage to come, over which the last days' disturbances mostly fade
_OFF_BOW_DEG = np.arange(15.0, 180.0, 30.0)  # the table is the mean over these
_SPEED_RANGE = (0.5, 1.1)  # of the service speed
_BALLAST_DRAUGHT = 0.6  # of the design draught, for a ship that has not been seen in ballast
_LADEN_FROM = 0.8  # of the design draught


class SpeedRow(Struct, frozen=True, kw_only=True):
    """What one speed through the water takes. The bands are 90% bands of a month's mean."""

    # "light" stands in for "ballast" where a ship never sails empty. The user chose a "given" one.
    loading: str
    draught_m: float
    speed_kn: float
    beaufort: int
    wave_height_m: float
    power_kw: float
    power_low_kw: float
    power_high_kw: float
    fuel_t_day: float  # for propulsion
    fuel_low_t_day: float
    fuel_high_t_day: float
    attainable: bool  # within the engine's MCR
    in_data: bool
    outside: Gap | None  # what first takes the row outside the ship's data
    data_h: float  # the hours of data near this speed, draught and force


def _loadings(ship: Ship, envelope: Envelope) -> list[tuple[str, float]]:
    """The laden and the ballast draught: the ship's usual ones, where she has shown them."""
    design_m = ship.design_draught_m
    laden_m, ballast_m = round(design_m, 2), round(_BALLAST_DRAUGHT * design_m, 1)
    match envelope.loading_draughts_m(design_m):
        case (deep_m, light_m):
            laden_m, ballast_m = deep_m, light_m
        case (only_m,) if only_m < _LADEN_FROM * design_m:
            ballast_m = only_m
        case (only_m,) if abs(only_m - design_m) > 0.13:  # more than the envelope's rounding
            laden_m = only_m
    return [
        ("laden", laden_m),
        ("ballast" if ballast_m < _LADEN_FROM * design_m else "light", ballast_m),
    ]


def _with_bands(performance: Performance, speeds_kn: Floats, mcr_kw: float) -> Floats:
    """By speed and force: the kW and the tonnes a day, each followed by its band's two edges."""
    import pandas as pd  # slow to import, and a worker never needs it

    from twin.learning.tabulation import predict

    forces = np.arange(len(WAVE_HEIGHTS_M))
    speed_kn, force, off_bow_deg = np.meshgrid(speeds_kn, forces, _OFF_BOW_DEG, indexing="ij")
    cases = {
        "speed_kn": speed_kn.ravel(),
        "wind_speed_ms": beaufort_wind_ms(force.ravel()),
        "wind_from_deg": off_bow_deg.ravel(),
        "wave_height_m": np.take(WAVE_HEIGHTS_M, force.ravel()),
    }
    predicted = predict(performance, pd.DataFrame(cases), mcr_kw)
    # A strong following wind can drive a slow ship, and her power is then none, not negative.
    powers, fuels = (
        predicted.filter(like=name).to_numpy().clip(0).reshape(*force.shape, 3).mean(axis=2)
        for name in ("power", "fuel")
    )
    return np.dstack([powers.round(), (fuels * 24 / 1000).round(2)])


def speed_table(
    ship: Ship,
    envelope: Envelope,
    performance_at: Callable[[float], Performance],
    draughts_m: Sequence[float] = (),
) -> Iterator[SpeedRow]:
    """A row for each draught, whole knot and force from 0 to 8, as a mean over all headings.

    Args:
        performance_at: The twin's model of the ship at a draught in metres.
        draughts_m: The draughts to tabulate, in place of the laden and the ballast one.
    """
    slowest, fastest = (share * ship.service_speed_kn for share in _SPEED_RANGE)
    speeds_kn, cells = np.arange(math.floor(slowest), math.ceil(fastest) + 0.5), envelope.columns()
    for loading, draught_m in [("given", m) for m in draughts_m] or _loadings(ship, envelope):
        figures = _with_bands(performance_at(draught_m), speeds_kn, ship.mcr_kw).tolist()
        for speed_kn, by_force in zip(speeds_kn.tolist(), figures, strict=True):
            for force, (power, low_kw, high_kw, fuel, low_t, high_t) in enumerate(by_force):
                data_h, outside = support(cells, speed_kn, draught_m, force)
                yield SpeedRow(
                    loading=loading,
                    draught_m=draught_m,
                    speed_kn=speed_kn,
                    beaufort=force,
                    wave_height_m=WAVE_HEIGHTS_M[force],
                    power_kw=power,
                    power_low_kw=low_kw,
                    power_high_kw=high_kw,
                    fuel_t_day=fuel,
                    fuel_low_t_day=low_t,
                    fuel_high_t_day=high_t,
                    attainable=power <= ship.mcr_kw,
                    in_data=outside is None,
                    outside=outside,
                    data_h=round(data_h, 1),
                )
