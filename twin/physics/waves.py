"""Added resistance in waves. An encounter angle of 0° is a head sea, and 180° a following one."""

import math

import numpy as np

from twin.compiled import compiled
from twin.physics.resistance import SEA_WATER_KG_M3, Hull
from twin.units import GRAVITY_MS2, Floats

_WATER_N_M3 = SEA_WATER_KG_M3 * GRAVITY_MS2
_FREQUENCIES_RAD_S = np.geomspace(0.2, 4.0, 64)


def liu_papanikolaou(
    hull: Hull,
    entrance_m: float,
    run_m: float,
    speed_ms: float,
    wavelength_m: Floats,
    encounter_deg: Floats,
    gyradius: float = 0.25,
) -> Floats:
    """Newtons for each m² of amplitude, in regular waves (Liu and Papanikolaou 2020).

    Fitted to ships of 75 to 400 m, with block coefficients of 0.52 to 0.88, up to a Froude
    number of 0.3. `entrance_m` and `run_m` are the lengths over which the waterline narrows.
    """
    angle = np.radians(180 - encounter_deg)  # the paper's, with a head sea at 180°
    motion = _from_motion(hull, speed_ms, wavelength_m, angle, gyradius)
    return motion + _from_reflection(hull, entrance_m, run_m, speed_ms, wavelength_m, angle)


def irregular_sea(
    hull: Hull, entrance_m: float, run_m: float, speed_ms: float, sectors: int, periods_s: Floats
) -> Floats:
    """Newtons for each m² of significant height, by encounter angle and peak period.

    The rows are `sectors` + 1 angles from 0° to 180°. The sea has a Bretschneider spectrum,
    spread over directions by cos².
    """
    angles_deg = np.linspace(0, 180, sectors + 1)
    wavelengths_m = 2 * np.pi * GRAVITY_MS2 / _FREQUENCIES_RAD_S**2
    regular = liu_papanikolaou(
        hull, entrance_m, run_m, speed_ms, wavelengths_m, angles_deg[:, None]
    )
    ratio = (2 * np.pi / periods_s / _FREQUENCIES_RAD_S[:, None]) ** 4
    energy = ratio * np.exp(-1.25 * ratio)  # in each band, as the bands widen with frequency
    long_crested = 2 * regular @ (energy / energy.sum(axis=0) / 16)

    all_round = np.concatenate([long_crested, long_crested[-2:0:-1]])
    off = np.radians(angles_deg[:, None] - np.arange(2 * sectors) * 180 / sectors)
    spread = np.maximum(np.cos(off), 0) ** 2
    return spread / spread.sum(axis=1, keepdims=True) @ all_round


@compiled(inline="always")
def eased_square(height_m: float, knee_m: float, easing: float) -> float:
    """What stands for the height squared. Above the knee its exponent falls by `easing`.

    The square law is that of small waves. In high seas the bow leaves the water, and the motions
    stop growing in step with the height.
    """
    return height_m**2 * (1 + (height_m / knee_m) ** 4) ** (-0.25 * easing)


def stawave1(beam_m: float, entrance_m: float, wave_height_m: float) -> float:
    """Newtons in a head sea too short to make the ship pitch (ITTC's STAwave-1)."""
    return _WATER_N_M3 * wave_height_m**2 * beam_m * math.sqrt(beam_m / entrance_m) / 16


def _from_motion(
    hull: Hull, speed_ms: float, wavelength_m: Floats, angle: Floats, gyradius: float
) -> Floats:
    length, beam, draught, block = hull[:4]
    unit_speed_ms = math.sqrt(GRAVITY_MS2 * length)
    froude = min(speed_ms / unit_speed_ms, 0.4)
    flatness = math.log(min(max(beam / draught, 1.8), 8.0))
    cosine = np.cos(angle)

    tuning = (
        2.142
        * gyradius ** (1 / 3)
        * np.sqrt(length / wavelength_m)
        * (1 - 0.111 / block * (flatness - math.log(2.75)))
        * (block / 0.65) ** 0.17
        * ((1.157 - 1.377 * froude) * froude * abs(cosine) + 0.618 * (13 + np.cos(2 * angle)) / 14)
    )
    rise = np.where(tuning < 1, 11.0, -8.5)
    width = 566 * (length / beam) ** -2.66 * np.where(tuning < 1, block**-2.66, -4)
    resonance = tuning**rise * np.exp(rise / width * (1 - tuning**width))

    def by_speed(froude: Floats | float) -> Floats:
        return np.where(froude < 0.12, 0.0072 + 0.1676 * froude, froude**1.5 / np.exp(3.5 * froude))

    # A following sea pushes a ship at rest, does nothing at half its group speed, and is met
    # like a head sea by a ship that overtakes it. The paper's a1 and a2 run straight between
    # those three speeds, and again between a following and a beam sea.
    group_ms = 0.5 * np.sqrt(GRAVITY_MS2 * wavelength_m / (2 * np.pi))
    overtaking = np.clip((speed_ms - group_ms) / unit_speed_ms, 0, 0.4)
    keeping_up, fineness = speed_ms / group_ms, 0.87 / block
    a1_astern = np.interp(keeping_up, [0, 0.5, 1], [-1 / (3 * fineness), 0, fineness])
    a1_astern *= fineness**overtaking
    a2_astern = np.interp(keeping_up, [0, 0.5, 1], by_speed(np.array([0, froude, 0])))
    a2_astern += by_speed(overtaking) - by_speed(0.0)
    ahead, astern = np.minimum(cosine, 0), np.maximum(1 - angle / (np.pi / 2), 0)
    a1 = (1 - astern) * fineness ** (-(1 + froude) * ahead) * (1 - 2 * ahead) / 3
    strength = (a1 + astern * a1_astern) * ((1 - astern) * by_speed(froude) + astern * a2_astern)
    form = 60.3 * block**1.34 * (4 * gyradius) ** 2 / flatness
    return 4 * _WATER_N_M3 * beam**2 / length * form * strength * resonance


def _from_reflection(
    hull: Hull,
    entrance_m: float,
    run_m: float,
    speed_ms: float,
    wavelength_m: Floats,
    angle: Floats,
) -> Floats:
    length, beam, draught, block = hull[:4]
    froude = min(speed_ms / math.sqrt(GRAVITY_MS2 * length), 0.4)
    advance = 2 * speed_ms * np.sqrt(2 * np.pi / (GRAVITY_MS2 * wavelength_m))
    cosine = np.cos(angle)

    def side(slope: float, lit: np.ndarray, depth_m: Floats | float) -> Floats:
        """What one straight piece of the waterline reflects, where the waves reach it."""
        reach = np.maximum(1 / wavelength_m - 1 / (2.5 * length), 0)
        turning = math.cos(slope) * np.cos(slope + angle) - cosine
        drift = np.sin(slope + angle) ** 2 + advance * turning
        return lit * (1 - np.exp(-4 * np.pi * depth_m * reach)) * drift

    bow, stern = math.atan(0.495 * beam / entrance_m), math.atan(0.495 * beam / run_m)
    from_ahead = angle >= np.pi - bow
    flare = (0.87 / block) ** ((1 + 4 * math.sqrt(froude)) * -cosine * from_ahead)
    weight = 4 if block <= 0.75 else 2
    stern_m = draught * (weight + np.sqrt(abs(cosine))) / (weight + 1)
    forward = side(-bow, angle >= bow, draught) + side(bow, from_ahead, draught)
    aft = side(stern, angle <= np.pi - stern, stern_m) + side(-stern, angle <= stern, stern_m)
    return 2.25 / 4 * _WATER_N_M3 * beam * (flare * forward - aft)
