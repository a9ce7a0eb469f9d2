"""How the wind that a ship measures has lately differed from the forecast's."""

import math

from msgspec import Struct

from twin.state import WINDOW_S
from twin.units import DAY_S, HOUR_S

LIGHT_AIR_MS = 3.0  # keeps the ratio of two light winds near one, and their veer near zero
_RECENT_S = 1.5 * HOUR_S  # long enough to average the gusts out
# An anemometer stands high and in the ship's own air flow, so it has a lasting error. That is the
# mean residual over the second time, and starts at zero with the weight of the first.
_PRIOR_S, _LASTING_S = 3 * DAY_S, 30 * DAY_S
# Two sigmas of a forecast's error. More than that is likelier a squall, or a faulty sensor.
_MOST_LOG_RATIO, _MOST_VEER_DEG = 0.15, 20.0


class WindResidual(Struct, frozen=True):
    """Two means of the measured wind less the forecast one: a recent one, and the sensor's own.

    Each holds the logarithm of the ratio of the speeds, and the veer in degrees.
    """

    time_s: float = 0.0
    recent: tuple[float, float] = (0.0, 0.0)
    lasting: tuple[float, float] = (0.0, 0.0)
    weight_s: float = _PRIOR_S

    def updated(
        self, time_s: float, measured_ms: float, from_deg: float | None, u_ms: float, v_ms: float
    ) -> "WindResidual":
        """The means after a window's true wind, and the forecast's eastward and northward parts."""
        forecast_ms, veer_deg = math.hypot(u_ms, v_ms), 0.0
        if from_deg is not None:
            veer_deg = (from_deg - math.degrees(math.atan2(-u_ms, -v_ms)) + 180) % 360 - 180
            veer_deg *= forecast_ms**2 / (forecast_ms**2 + 4 * LIGHT_AIR_MS**2)
        seen = math.log((measured_ms + LIGHT_AIR_MS) / (forecast_ms + LIGHT_AIR_MS)), veer_deg
        own = seen[0] - self.lasting[0], seen[1] - self.lasting[1]
        share, (log_ratio, veer_deg) = -math.expm1(-WINDOW_S / _RECENT_S), self._faded(time_s)
        recent = (
            log_ratio + share * (_within(own[0], _MOST_LOG_RATIO) - log_ratio),
            veer_deg + share * (_within(own[1], _MOST_VEER_DEG) - veer_deg),
        )
        weight_s = min(self.weight_s + WINDOW_S, _LASTING_S)
        share = WINDOW_S / weight_s
        lasting = self.lasting[0] + share * own[0], self.lasting[1] + share * own[1]
        return WindResidual(time_s, recent, lasting, weight_s)

    def at(self, time_s: float) -> tuple[float, float]:
        """The wind's speed over the forecast's, and its veer in degrees, as they stand then."""
        log_ratio, veer_deg = self._faded(time_s)
        return round(math.exp(log_ratio), 3), round(veer_deg, 1)

    def _faded(self, time_s: float) -> tuple[float, float]:
        """The recent mean, which dies away once the readings stop."""
        left = math.exp(-max(abs(time_s - self.time_s) - 2 * WINDOW_S, 0.0) / _RECENT_S)
        return left * self.recent[0], left * self.recent[1]


def _within(value: float, most: float) -> float:
    return min(max(value, -most), most)
