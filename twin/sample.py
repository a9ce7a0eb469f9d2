"""What a ship reports, and where those reports put it."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from twin.wire import Incoming, Moment, ShipId

Event = Literal["hull_cleaned", "propeller_polished", "engine_overhauled"]
Mode = Literal["mechanical", "electric"]
Consumer = Literal["main", "aux", "boiler"]
Grades = Annotated[dict[str, Annotated[float, Meta(ge=0, le=1e12)]], Meta(max_length=20)]


class Sample(Incoming, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One report from a ship's sensors. Ranges are checked by the twin, field by field."""

    ship_id: ShipId
    time: Moment
    lat: float | None = None
    lon: float | None = None
    sog_kn: float | None = None
    cog_deg: float | None = None
    stw_kn: float | None = None
    heading_deg: float | None = None
    shaft_power_kw: float | None = None
    shaft_rpm: float | None = None
    fuel_kg_h: float | None = None
    aux_fuel_kg_h: float | None = None
    draught_m: float | None = None
    water_depth_m: float | None = None
    rudder_deg: float | None = None
    wind_speed_ms: float | None = None
    wind_from_deg: float | None = None
    apparent_wind_speed_ms: float | None = None
    apparent_wind_angle_deg: float | None = None
    wave_height_m: float | None = None
    wave_from_deg: float | None = None
    wave_period_s: float | None = None
    bow_power_kw: float | None = None
    stern_power_kw: float | None = None
    # The values are means over this many hours before `time`, as in a noon report.
    period_h: Annotated[float, Meta(ge=0, le=168)] | None = None
    fuel: str | None = None
    event: Event | None = None
    mode: Mode | None = None
    boiler_fuel_kg_h: float | None = None
    # Each consumer's grades with their amounts, in any one unit, where not all burn `fuel` alone.
    fuel_grades: dict[Consumer, Grades] | None = None


class Fix(Struct, frozen=True, kw_only=True):
    """The ship's newest trusted position, and how it was being sailed there."""

    time_s: float
    lat: float
    lon: float
    heading_deg: float | None = None
    speed_kn: float | None = None  # through the water
    power_kw: float | None = None
    # The wind that she has lately measured: its speed over the forecast's, and its veer from it.
    wind_ratio: float = 1.0
    wind_veer_deg: float = 0.0
