"""The names and codes under which centres publish wind, waves, current and ice.

GRIB codes are those of WMO table 2 (edition 1) and table 4.2 (edition 2), checked against the
tables that ship with ecCodes. Standard names are those of the CF conventions.
"""

import math
import re
from typing import NamedTuple

from twin.units import KNOT_MS


class Parameter(NamedTuple):
    """The quantity that a file's field gives, and how to convert and rank it."""

    quantity: str  # a field of Conditions, or the speed or direction of a vector
    rank: float = 0  # where a file has two for one quantity, the lower wins
    period: str = "peak"
    turn_deg: float = 0  # turns a direction to our convention


U10, V10 = Parameter("wind_u_ms"), Parameter("wind_v_ms")
WIND_SPEED = Parameter("wind_speed_ms")
WIND_FROM, WIND_TO = Parameter("wind_to_deg", turn_deg=180), Parameter("wind_to_deg")
HEIGHT = Parameter("wave_height_m")
MEAN_FROM, PEAK_FROM = Parameter("wave_from_deg"), Parameter("wave_from_deg", 1)
MEAN_TO, PEAK_TO = MEAN_FROM._replace(turn_deg=180), PEAK_FROM._replace(turn_deg=180)
PEAK_PERIOD = Parameter("wave_period_s")
PRIMARY_PERIOD = Parameter("wave_period_s", 1)  # WAVEWATCH III puts its peak period here
ENERGY_PERIOD = Parameter("wave_period_s", 2, "energy")
MEAN_PERIOD = Parameter("wave_period_s", 3, "mean")
ZERO_CROSSING_PERIOD = Parameter("wave_period_s", 4, "zero-crossing")
CURRENT_U, CURRENT_V = Parameter("current_u_ms"), Parameter("current_v_ms")
CURRENT_SPEED = Parameter("current_speed_ms")
CURRENT_TO, CURRENT_FROM = Parameter("current_to_deg"), Parameter("current_to_deg", turn_deg=180)
ICE = Parameter("ice_fraction")

WIND_HEIGHT_M = 10
DEEPEST_CURRENT_M = 20  # a laden ship's keel

GRIB1 = {
    31: WIND_FROM,
    32: WIND_SPEED,
    33: U10,
    34: V10,
    47: CURRENT_TO,
    48: CURRENT_SPEED,
    49: CURRENT_U,
    50: CURRENT_V,
    91: ICE,
    100: HEIGHT,
    107: PEAK_FROM,
    108: PRIMARY_PERIOD,
}

# Table 253, of the HARMONIE models of KNMI and others, keeps the WMO's numbers for the wind.
HARMONIE_TABLE = 253
HARMONIE = {code: GRIB1[code] for code in (31, 32, 33, 34)}

# Discipline, category and number.
GRIB2 = {
    (0, 2, 0): WIND_FROM,
    (0, 2, 1): WIND_SPEED,
    (0, 2, 2): U10,
    (0, 2, 3): V10,
    (10, 0, 3): HEIGHT,
    (10, 0, 10): PEAK_FROM,
    (10, 0, 11): PRIMARY_PERIOD,
    (10, 0, 14): MEAN_FROM,
    (10, 0, 15): ENERGY_PERIOD,
    (10, 0, 28): ZERO_CROSSING_PERIOD,
    (10, 0, 34): PEAK_PERIOD,
    (10, 0, 46): PEAK_FROM,
    (10, 1, 0): CURRENT_TO,
    (10, 1, 1): CURRENT_SPEED,
    (10, 1, 2): CURRENT_U,
    (10, 1, 3): CURRENT_V,
    (10, 2, 0): ICE,
    (10, 3, 14): CURRENT_U,
    (10, 3, 15): CURRENT_V,
}


def _table(names: dict[Parameter, str]) -> dict[str, Parameter]:
    return {name: parameter for parameter, text in names.items() for name in text.split()}


# What ecCodes calls the entries of a centre's own GRIB table.
SHORT_NAMES = _table(
    {
        U10: "10u",
        V10: "10v",
        WIND_SPEED: "10si",
        WIND_FROM: "10wdir",
        HEIGHT: "swh",
        MEAN_FROM: "mwd",
        PEAK_FROM: "dirpw",
        PEAK_PERIOD: "pp1d",
        PRIMARY_PERIOD: "perpw",
        ENERGY_PERIOD: "mwp",
        MEAN_PERIOD: "mp1",
        ZERO_CROSSING_PERIOD: "mp2",
        CURRENT_U: "ocu",
        CURRENT_V: "ocv",
        ICE: "ci siconc",
    }
)

# NetCDF variables with no standard name, in lower case: from ECMWF, Copernicus, wgrib2 and NOMADS.
VARIABLE_NAMES = SHORT_NAMES | _table(
    {
        U10: "u10 u10m ugrd_10maboveground ugrd10m ugrd_surface ugrdsfc",
        V10: "v10 v10m vgrd_10maboveground vgrd10m vgrd_surface vgrdsfc",
        WIND_SPEED: "si10",
        WIND_FROM: "wdir10",
        HEIGHT: "hs vhm0 htsgw_surface htsgwsfc",
        MEAN_FROM: "vmdr",
        PEAK_FROM: "dirpw_surface dirpwsfc",
        PEAK_PERIOD: "vtpk",
        PRIMARY_PERIOD: "perpw_surface perpwsfc",
        ENERGY_PERIOD: "vtm10",
        ZERO_CROSSING_PERIOD: "vtm02",
        CURRENT_U: "uo water_u",
        CURRENT_V: "vo water_v",
        ICE: "icec_surface icecsfc",
    }
)

_WAVE, _SPECTRUM = "sea_surface_wave", "variance_spectral_density"
STANDARD_NAMES = _table(
    {
        U10: "eastward_wind x_wind",
        V10: "northward_wind y_wind",
        WIND_SPEED: "wind_speed",
        WIND_FROM: "wind_from_direction",
        WIND_TO: "wind_to_direction",
        HEIGHT: f"{_WAVE}_significant_height significant_height_of_wind_and_swell_waves",
        MEAN_FROM: f"{_WAVE}_from_direction {_WAVE}_mean_from_direction",
        MEAN_TO: f"{_WAVE}_to_direction",
        PEAK_FROM: f"{_WAVE}_from_direction_at_{_SPECTRUM}_maximum",
        PEAK_TO: f"{_WAVE}_to_direction_at_{_SPECTRUM}_maximum",
        PEAK_PERIOD: f"{_WAVE}_period_at_{_SPECTRUM}_maximum",
        ENERGY_PERIOD: f"{_WAVE}_mean_period_from_{_SPECTRUM}_inverse_frequency_moment",
        MEAN_PERIOD: f"{_WAVE}_mean_period_from_{_SPECTRUM}_first_frequency_moment "
        f"{_WAVE}_mean_period",
        ZERO_CROSSING_PERIOD: f"{_WAVE}_mean_period_from_{_SPECTRUM}_second_frequency_moment "
        f"{_WAVE}_zero_upcrossing_period",
        CURRENT_U: "eastward_sea_water_velocity sea_water_x_velocity x_sea_water_velocity",
        CURRENT_V: "northward_sea_water_velocity sea_water_y_velocity y_sea_water_velocity",
        # Beside the two above, these hold the total, with tide and Stokes drift.
        CURRENT_U._replace(rank=-1): "surface_eastward_sea_water_velocity "
        "surface_sea_water_x_velocity",
        CURRENT_V._replace(rank=-1): "surface_northward_sea_water_velocity "
        "surface_sea_water_y_velocity",
        ICE: "sea_ice_area_fraction",
        CURRENT_SPEED: "sea_water_speed",
        CURRENT_TO: "sea_water_velocity_to_direction direction_of_sea_water_velocity",
        CURRENT_FROM: "sea_water_velocity_from_direction",
    }
)

# By the last part of a quantity's name: each spelling of a unit, and its size in ours.
_UNITS = {
    "ms": {
        r"(m|met(er|re)s?)(/|per)s(ec(ond)?)?|(m|met(er|re)s?)s(ec(ond)?)?-1": 1.0,
        r"(cm|centimet(er|re)s?)((/|per)s(ec(ond)?)?|s(ec(ond)?)?-1)": 0.01,
        r"mm(/s|s-1)": 0.001,
        r"(km|kilomet(er|re)s?)((/|per)h(r|our)?|h(r|our)?-1)|kph": 1 / 3.6,
        r"kn|kts?|knots?": KNOT_MS,
        r"mph|mi/h": 0.44704,
        r"ft(/s|s-1)": 0.3048,
    },
    "fraction": {r"1|0-1|fraction|proportion|": 1.0, r"%|percent": 0.01},
    "m": {r"m|met(er|re)s?": 1.0, r"cm|centimet(er|re)s?": 0.01, r"ft|feet|foot": 0.3048},
    "s": {r"s|secs?|seconds?": 1.0, r"min(utes?)?": 60.0, r"h|hours?": 3600.0, r"days?": 86400.0},
    "deg": {
        r"(deg(rees?)?|°)(t|true|(clockwise)?from(true)?north)?": 1.0,
        r"rad(ians?)?": math.degrees(1),
    },
}


def unit_factor(quantity: str, units: str) -> float | None:
    """The factor from `units` to the unit in `quantity`'s name. None if it is unknown."""
    spelling = re.sub(r"[\s_*^.·{}()]", "", units.lower().replace("⁻¹", "-1"))
    known = _UNITS[quantity.rpartition("_")[2]]
    return next((size for form, size in known.items() if re.fullmatch(form, spelling)), None)
