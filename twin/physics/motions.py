"""How a ship moves in a seaway, and how near that brings her to a danger.

Angles are off the bow: 0 is a head sea and 180 a following one. A *strain* is 1 at a criterion's
limit and less inside it. These are screening formulas on main dimensions, no seakeeping study.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.units import GRAVITY_MS2, HOUR_S, KNOT_MS, Floats

# Wavelengths from 25 ship lengths down to a sixth of one, as frequency times sqrt(L / g).
_FREQUENCIES = np.geomspace(0.5, 6.0, 48)

# Encounter periods within this share of a resonant one count as near it. Circ.1228 gives no figure.
RESONANCE_WIDTH = 0.1


class BoxHull(NamedTuple):
    """The four particulars that the closed-form motions need."""

    length_m: float
    beam_m: float
    draught_m: float
    block_coefficient: float


Hull = BoxHull  # its name in release 0.1


class Response(NamedTuple):
    """Complex motions in regular waves of unit amplitude. The last axis is the wave frequency."""

    frequency_rad_s: Floats
    encounter_rad_s: Floats
    wave_number_along: Floats  # per metre, towards the bow
    heave: NDArray[np.complex128]
    pitch: NDArray[np.complex128]  # radians per metre, bow up

    def relative(self, forward_m: float) -> Floats:
        """Amplitude of the hull's motion against the surface, `forward_m` ahead of midships."""
        surface = np.exp(1j * self.wave_number_along * forward_m)
        return np.abs(self.heave + forward_m * self.pitch - surface)


def jensen_response(hull: BoxHull, speed_kn: ArrayLike, off_bow_deg: ArrayLike) -> Response:
    """Heave and pitch of a box of the ship's displacement, by strip theory in closed form.

    After Jensen, Mansour and Olsen (2004), cited second-hand, with the phases kept.
    """
    length, draught = hull.length_m, hull.draught_m
    beam = hull.beam_m * hull.block_coefficient
    frequency = _FREQUENCIES * np.sqrt(GRAVITY_MS2 / length)
    k = frequency**2 / GRAVITY_MS2
    ahead = np.cos(np.radians(off_bow_deg))[..., None]
    speed_ms = np.asarray(speed_kn)[..., None] * KNOT_MS
    doppler = np.abs(1 + frequency * speed_ms * ahead / GRAVITY_MS2)

    k_met = k * doppler**2
    radiated = np.sinc(k_met * beam / (2 * np.pi)) * np.exp(-k_met * draught)
    damping = k * beam * doppler * radiated**2
    forcing = np.exp(-k * draught) * (1 - k * draught + 1j * damping)
    strip = forcing / (1 - 2 * k_met * draught + 1j * damping * doppler)

    half = k * ahead * length / 2
    half = np.where(np.abs(half) < 1e-4, 1e-4, half)
    heave = strip * np.sin(half) / half
    pitch = strip * 6j / length * (np.sin(half) - half * np.cos(half)) / half**2
    return Response(frequency, frequency * doppler, k * ahead, heave, pitch)


def variance(amplitude: Floats, frequency_rad_s: Floats, peak_period_s: Floats) -> Floats:
    """A response's variance in Bretschneider seas 1 m high, with peak period as last axis."""
    ratio = (2 * np.pi / peak_period_s / frequency_rad_s[:, None]) ** 4
    energy = 5 / 16 * ratio * np.exp(-1.25 * ratio) * np.gradient(np.log(frequency_rad_s))[:, None]
    return amplitude**2 @ energy


def ochi_wave_height_m(
    response: Response,
    peak_period_s: Floats,
    forward_m: float,
    clearance_m: float,
    events_per_h: float,
    impact_ms: float = 0.0,
) -> Floats:
    """The significant wave height at which an event comes `events_per_h` times an hour.

    The event is a relative motion beyond `clearance_m`, at a relative speed beyond `impact_ms`.
    Both have Rayleigh peaks (Ochi 1964, cited second-hand).
    """
    relative = response.relative(forward_m)
    motion = variance(relative, response.frequency_rad_s, peak_period_s) + 1e-12
    velocity = variance(
        relative * response.encounter_rad_s, response.frequency_rad_s, peak_period_s
    )
    cycles_per_h = HOUR_S * np.sqrt(velocity / motion) / (2 * np.pi)
    rarity = np.log(np.maximum(cycles_per_h / events_per_h, 1.001))
    return np.sqrt((clearance_m**2 / motion + impact_ms**2 / (velocity + 1e-12)) / (2 * rarity))


def slamming_speed_ms(length_m: float) -> float:
    """Ochi's threshold: a bow that re-enters more slowly than this does not slam."""
    return float(0.093 * np.sqrt(GRAVITY_MS2 * length_m))


def natural_roll_period_s(hull: BoxHull, metacentric_height_m: float) -> float:
    """The natural roll period, by the IMO's 2008 Intact Stability Code, cited second-hand."""
    gyration = 0.373 + 0.023 * hull.beam_m / hull.draught_m - 0.043 * hull.length_m / 100
    return float(2 * gyration * hull.beam_m / np.sqrt(metacentric_height_m))


def encounter_period_s(period_s: Floats, speed_kn: Floats, off_bow_deg: Floats) -> Floats:
    """The time between crests as the ship meets them, in deep water."""
    crest_ms = GRAVITY_MS2 * period_s / (2 * np.pi)
    closing_ms = np.abs(crest_ms + speed_kn * KNOT_MS * np.cos(np.radians(off_bow_deg)))
    return period_s * crest_ms / np.maximum(closing_ms, 1e-3)


def surf_riding_strain(
    length_m: float, height_m: Floats, speed_kn: Floats, off_bow_deg: Floats
) -> Floats:
    """How near the ship is to surf-riding, where 1 or more meets the IMO's criterion.

    MSC.1/Circ.1228: a sea within 45° of the stern, and 1.8 sqrt(L) knots along with it.

    The circular names no wave height. Without one, a fast ferry would be in danger in a flat
    calm, so the sea must reach half the height of the circular's "high waves", and 1.5 m.
    """
    running = -speed_kn * np.cos(np.radians(off_bow_deg)) / (1.8 * np.sqrt(length_m))
    high = height_m / max(0.02 * length_m, 1.5)
    return np.minimum(np.minimum(running, high), off_bow_deg / 135)


def high_waves_strain(
    length_m: float, height_m: Floats, period_s: Floats, speed_kn: Floats, off_bow_deg: Floats
) -> Floats:
    """How near she is to successive high-wave attack, where 1 or more meets the IMO's criterion.

    MSC.1/Circ.1228: waves over 0.8 L long and 0.04 L high, met every 1.8 to 3 periods.
    """
    long = GRAVITY_MS2 * period_s**2 / (2 * np.pi) / (0.8 * length_m)
    slowed = encounter_period_s(period_s, speed_kn, off_bow_deg) / period_s
    in_groups = np.minimum(slowed / 1.8, 3.0 / slowed)
    return np.minimum(np.minimum(long, height_m / (0.04 * length_m)), in_groups)


def roll_strain(
    beam_m: float,
    roll_period_s: float,
    height_m: Floats,
    period_s: Floats,
    speed_kn: Floats,
    off_bow_deg: Floats,
) -> Floats:
    """How near the ship is to resonant rolling, where 1 or more meets the IMO's criterion.

    MSC.1/Circ.1228: waves met at the roll period (synchronous) or at half of it (parametric).

    Only a sea higher than a tenth of the beam counts, held between 1.5 and 4 m: a choice made
    here, since the circular speaks only of adverse weather.
    """
    tuning = encounter_period_s(period_s, speed_kn, off_bow_deg) / roll_period_s
    detuned = np.minimum(np.abs(tuning - 1), np.abs(2 * tuning - 1))
    return np.minimum(1 + RESONANCE_WIDTH - detuned, height_m / np.clip(0.1 * beam_m, 1.5, 4.0))
