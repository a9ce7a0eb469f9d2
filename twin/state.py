"""What the twin publishes at the close of each window.

Every band is a 90% band. A figure that the ship's sensors or its file can't support is null.
"""

from typing import Literal

from msgspec import Struct

from twin.sample import Consumer, Mode
from twin.wire import Moment, Outgoing

WINDOW_S = 600.0

Rating = Literal["A", "B", "C", "D", "E"]
# What a condition is measured against: the ship file's curve, or the ship's own early days.
Reference = Literal["ship_file", "baseline"]


class Means(Struct, frozen=True, kw_only=True, gc=False):
    """The window's cleaned means. Weather that was not measured is the forecast's."""

    steady: bool = False
    sog_kn: float | None = None
    stw_kn: float | None = None
    heading_deg: float | None = None
    shaft_power_kw: float | None = None
    shaft_rpm: float | None = None
    fuel_kg_h: float | None = None
    aux_fuel_kg_h: float | None = None
    sfoc_g_kwh: float | None = None
    draught_m: float | None = None
    wind_speed_ms: float | None = None
    wind_from_deg: float | None = None
    wave_height_m: float | None = None
    # What the twin expected before it saw this window.
    fuel_from_speed_kg_h: float | None = None
    fuel_from_power_kg_h: float | None = None
    fuel_from_rpm_kg_h: float | None = None


class SfocPoint(Struct, frozen=True, gc=False):
    """The learned SFOC at one engine load, with its band and the ship file's figure."""

    load: float  # share of MCR
    sfoc_g_kwh: float
    low_g_kwh: float
    high_g_kwh: float
    prior_g_kwh: float


class PowerPoint(Struct, frozen=True, gc=False):
    """The learned power for one speed, in calm water and at the present draught."""

    speed_kn: float
    power_kw: float
    low_kw: float
    high_kw: float
    prior_kw: float


class HullCondition(Struct, frozen=True, gc=False):
    """The hull's fouling: the extra power for a speed, at the speeds lately sailed."""

    fouling_pct: float
    low_pct: float
    high_pct: float
    speed_loss_pct: float  # the speed that this costs at one power
    reference: Reference
    # ISO 19030's performance value, over recent windows in its reference conditions.
    performance_value_pct: float | None = None
    # The days that `baseline` stands for. Her hull need not have been clean in them.
    reference_from: Moment | None = None
    reference_until: Moment | None = None


class EngineCondition(Struct, frozen=True, gc=False):
    """The engine's wear: the extra fuel for a power, at the loads lately run."""

    wear_pct: float
    low_pct: float
    high_pct: float
    sfoc_g_kwh: float  # at those loads
    reference: Reference


class PredictionError(Struct, frozen=True, gc=False):
    """Mean absolute errors over the last few days, of predictions made up to a day before."""

    fuel_from_speed_pct: float | None = None
    fuel_from_power_pct: float | None = None
    power_from_speed_pct: float | None = None


class FuelSplit(Struct, frozen=True, gc=False):
    """Where the fuel went. A following wind makes its part negative."""

    calm_water: float = 0.0
    wind: float = 0.0
    waves: float = 0.0
    fouling: float = 0.0
    engine_wear: float = 0.0
    auxiliaries: float = 0.0
    other: float = 0.0  # manoeuvring, shallow water and whatever the twin can't explain


class Cii(Struct, frozen=True, gc=False):
    """Grams of CO2 for a tonne of capacity and a nautical mile."""

    attained: float
    required: float
    rating: Rating
    projected: float | None = None  # for the year's end, if the ship goes on as it lately has
    projected_rating: Rating | None = None


class FuelUse(Struct, frozen=True, gc=False):
    """What one consumer burned of one grade. Both are null for fuel that release 0.1 booked."""

    consumer: Consumer | None
    fuel: str | None
    fuel_t: float


class Account(Struct, frozen=True, kw_only=True, gc=False):
    """Measured totals for one voyage, or for one calendar year."""

    voyage_id: str | None = None
    year: int | None = None
    since: Moment
    until: Moment
    coverage: float  # the share of that time in which fuel was measured
    fuel_t: float
    distance_nm: float
    co2_t: float
    eu_ets_t: float  # allowances to surrender, in tonnes of CO2 equivalent
    fuel_split_t: FuelSplit
    cii: Cii | None = None
    fuels: tuple[FuelUse, ...] = ()
    # Of a voyage: its ports by UN/LOCODE, and the share of its time at sea under the EU ETS.
    origin: str | None = None
    destination: str | None = None
    eu_ets_share: float | None = None


class SplitPoint(Struct, frozen=True, gc=False):
    """The extra power and fuel that a ferry needs at one stern share, against the best."""

    stern_share: float
    extra_power_pct: float
    extra_fuel_pct: float
    low_pct: float
    high_pct: float


class FerryState(Struct, frozen=True, kw_only=True, gc=False):
    """A double-ended ferry's present and best shares of the power for the end that trails."""

    stern_share: float | None  # in this window
    best_stern_share: float
    trial_stern_share: float | None
    saving_pct: float | None  # of the best split, against those lately sailed
    split_curve: tuple[SplitPoint, ...]


class ModePoint(Struct, frozen=True, gc=False):
    """A hybrid's fuel rate in each mode, for the thrust that her motors give at `power_kw`."""

    power_kw: float
    mechanical_kg_h: float
    electric_kg_h: float


class HybridState(Struct, frozen=True, kw_only=True, gc=False):
    """A hybrid ship's present mode, and what each mode burns."""

    mode: Mode | None
    electric_limit_kw: float
    hotel_fuel_kg_h: float
    mode_curve: tuple[ModePoint, ...]


class Range(Struct, frozen=True, gc=False):
    """An estimate with its 90% band."""

    estimate: float
    low: float
    high: float


class Estimates(Struct, frozen=True, kw_only=True, gc=False):
    """Estimated power, fuel and speed, for a ship that reports neither power nor fuel."""

    # By physics, from the speed reported in this window.
    power_kw: Range | None
    fuel_kg_h: Range | None
    # From the draught, the course and the weather alone.
    expected_sog_kn: Range | None
    expected_fuel_kg_h: Range | None
    speed_error_pct: float | None
    # Since the first sample, with the auxiliaries.
    fuel_used_t: Range
    co2_t: Range


class TwinState(Outgoing, frozen=True, kw_only=True):
    """What the twin knows of one ship at the end of a ten-minute window."""

    ship_id: str
    as_of: Moment  # the window's end
    samples: int
    fuel_used_t: float
    coverage: float
    fuel: str
    lat: float | None = None
    lon: float | None = None
    window: Means = Means()
    sfoc_curve: tuple[SfocPoint, ...] = ()
    speed_power_curve: tuple[PowerPoint, ...] = ()
    hull: HullCondition | None = None
    engine: EngineCondition | None = None
    prediction_error: PredictionError = PredictionError()
    fuel_split_kg_h: FuelSplit | None = None
    voyage: Account | None = None
    last_voyage: Account | None = None
    year: Account | None = None
    last_year: Account | None = None
    ferry: FerryState | None = None
    hybrid: HybridState | None = None
    estimates: Estimates | None = None
    alerts: tuple[str, ...] = ()  # the kinds that stand raised
    notes: tuple[str, ...] = ()  # where the ship lies outside a formula's range
