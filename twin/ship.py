"""The ship file: what the owner knows about a ship before the twin has learned anything."""

from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import force_setattr

from twin.errors import InputError
from twin.physics.fuels import fuel_named
from twin.wire import Incoming, ShipId

SHIP_TYPES = (
    "bulk_carrier",
    "gas_carrier",
    "tanker",
    "container_ship",
    "general_cargo",
    "refrigerated_cargo",
    "combination_carrier",
    "lng_carrier",
    "vehicle_carrier",
    "roro_cargo",
    "roro_passenger",
    "roro_passenger_high_speed",
    "cruise_passenger",
    "other",
)

MAX_WAVE_TESTS = 1000

Criterion = Literal[
    "slamming", "green_water", "propeller_emergence", "surf_riding", "high_waves", "roll"
]
# Finnish-Swedish ice classes, and then IACS Polar Classes, weakest first.
IceClass = Literal["1C", "1B", "1A", "1A Super", "PC7", "PC6", "PC5", "PC4", "PC3", "PC2", "PC1"]
LngEngine = Literal[
    "otto_medium_speed", "otto_slow_speed", "diesel_slow_speed", "lean_burn_spark", "steam"
]
Positive = Annotated[float, Meta(gt=0, le=1e6)]
Area = Annotated[float, Meta(ge=0, le=2000)]
Curve = Annotated[tuple[tuple[Positive, Positive], ...], Meta(max_length=100)]
Share = Annotated[float, Meta(ge=0, le=1)]
Kilowatts = Annotated[float, Meta(ge=1, le=200_000)]

_FERRY_KEYS = ("min_stern_share", "max_stern_share", "max_end_power_kw", "bow_leads_on_deg")


class Propulsion(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The ship file's description of a double-ended or a hybrid plant.

    Only `kind` is needed. Powers are those of all the machines of one sort together.
    """

    kind: Literal["conventional", "double_ended", "hybrid"]

    # Double-ended.
    min_stern_share: Share | None = None
    max_stern_share: Share | None = None
    max_end_power_kw: Kilowatts | None = None
    # The course on which the end that reports as the bow leads, where the heading can't tell.
    bow_leads_on_deg: Annotated[float, Meta(ge=0, le=360)] | None = None

    # Hybrid.
    shafts: Annotated[int, Meta(ge=1, le=4)] | None = None
    min_shaft_rpm: Annotated[float, Meta(ge=10, le=1500)] | None = None  # on the main engines
    gearbox_loss: Annotated[float, Meta(ge=0, le=0.2)] | None = None  # of MCR, at full rpm
    motor_kw: Kilowatts | None = None
    motor_efficiency: Annotated[float, Meta(ge=0.5, le=1)] | None = None  # at full load
    generator_kw: Kilowatts | None = None
    generator_sfoc_g_kwh: Annotated[float, Meta(ge=100, le=700)] | None = None
    hotel_kw: Annotated[float, Meta(ge=0, le=100_000)] | None = None

    def __post_init__(self) -> None:
        for key in self.__struct_fields__[1:]:
            owner = "double_ended" if key in _FERRY_KEYS else "hybrid"
            if getattr(self, key) is not None and self.kind != owner:
                raise InputError(f'propulsion.{key} is only for kind = "{owner}"')
        if self.stern_shares[0] > self.stern_shares[1]:
            raise InputError("propulsion.min_stern_share must not be above max_stern_share")
        if self.generator_kw and (self.hotel_kw or 0) >= self.generator_kw:
            raise InputError("propulsion.hotel_kw must be below propulsion.generator_kw")

    @property
    def stern_shares(self) -> tuple[float, float]:
        """The least and the greatest share of the power that the stern thruster may take."""
        most = 1.0 if self.max_stern_share is None else self.max_stern_share
        return self.min_stern_share or 0.0, most


class SectorLimits(Struct, frozen=True):
    """The highest significant wave height allowed from each direction, in metres.

    Sectors end 30, 60, 120, 150 and 180° off the bow.
    """

    head: Positive
    bow: Positive
    beam: Positive
    quarter: Positive
    following: Positive


class Limits(Struct, frozen=True, omit_defaults=True):
    """The bounds that the ship's advice must keep to, from her file."""

    min_power_kw: Annotated[float, Meta(ge=0)] | None = None
    max_power_kw: Positive | None = None
    max_wave_height_m: Positive | SectorLimits | None = None
    enforce: tuple[Criterion, ...] | None = None
    barred_rpm: tuple[Positive, Positive] | None = None


class WaveTest(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One result from a tank or a simulator, in an irregular sea at the design draught."""

    wave_height_m: Annotated[float, Meta(ge=0, le=25)]
    encounter_deg: Annotated[float, Meta(ge=-180, le=360)]  # 0 is a head sea
    speed_kn: Annotated[float, Meta(gt=0, le=60)]
    wave_period_s: Annotated[float, Meta(ge=1, le=30)] | None = None  # or else a grown wind sea's
    # Either the calm-water speed at the same power, or the mean force that the waves add.
    calm_speed_kn: Annotated[float, Meta(gt=0, le=60)] | None = None
    added_resistance_n: Annotated[float, Meta(ge=-1e8, le=1e8)] | None = None
    wind_speed_ms: Annotated[float, Meta(ge=0, le=75)] | None = None  # or else that sea's own

    def __post_init__(self) -> None:
        if (self.calm_speed_kn is None) == (self.added_resistance_n is None):
            raise InputError("give either calm_speed_kn or added_resistance_n for a wave test")


class Ship(Incoming, frozen=True, kw_only=True, omit_defaults=True):
    """A ship's particulars. Each optional one is estimated where it is left out."""

    id: ShipId
    name: Annotated[str, Meta(max_length=200)] = ""
    type: str
    length_m: Annotated[float, Meta(ge=5, le=500)]
    beam_m: Annotated[float, Meta(ge=1, le=130)]
    design_draught_m: Annotated[float, Meta(ge=0.3, le=35)]
    deadweight_t: Positive
    service_speed_kn: Annotated[float, Meta(ge=2, le=60)]
    mcr_kw: Annotated[float, Meta(ge=10, le=200_000)]
    fuel: str

    speed_power: Curve = ()  # knots and kW, in calm water at the design draught
    sfoc: Curve = ()  # share of MCR and g/kWh
    limits: Limits = Limits()
    propulsion: Propulsion | None = None
    wave_response: Annotated[tuple[WaveTest, ...], Meta(max_length=MAX_WAVE_TESTS)] = ()

    ice_class: IceClass | None = None
    gross_tonnage: Positive | None = None
    depth_m: Positive | None = None  # keel to the deck at the bow
    metacentric_height_m: Positive | None = None
    roll_period_s: Positive | None = None
    block_coefficient: Annotated[float, Meta(ge=0.3, le=0.95)] | None = None
    midship_coefficient: Annotated[float, Meta(ge=0.5, le=1)] | None = None
    waterplane_coefficient: Annotated[float, Meta(ge=0.5, le=1)] | None = None
    buoyancy_centre_pct: Annotated[float, Meta(ge=-6, le=6)] | None = None  # forward of midships
    bulb_area_m2: Area | None = None
    transom_area_m2: Area | None = None  # under water, at rest
    appendage_area_m2: Area | None = None
    entrance_length_m: Annotated[float, Meta(ge=0.5, le=300)] | None = None
    run_length_m: Annotated[float, Meta(ge=0.5, le=300)] | None = None
    front_area_m2: Annotated[float, Meta(ge=1, le=10_000)] | None = None  # above the water
    side_area_m2: Annotated[float, Meta(ge=1, le=50_000)] | None = None
    propeller_diameter_m: Annotated[float, Meta(ge=0.2, le=15)] | None = None
    propeller_pitch_ratio: Annotated[float, Meta(ge=0.5, le=1.4)] | None = None
    propeller_blades: Annotated[int, Meta(ge=2, le=7)] | None = None
    best_sfoc_g_kwh: Annotated[float, Meta(ge=100, le=700)] | None = None
    aux_fuel_kg_h: Annotated[float, Meta(ge=0, le=20_000)] | None = None
    lng_engine: LngEngine | None = None  # the main engine's cycle on gas, which sets its slip

    def __post_init__(self) -> None:
        kind = "_".join(self.type.lower().replace("-", " ").split())
        if kind not in SHIP_TYPES:
            raise InputError(
                f"unknown ship type {self.type[:40]!r}: use one of {', '.join(SHIP_TYPES)}"
            )
        force_setattr(self, "type", kind)
        force_setattr(self, "fuel", fuel_named(self.fuel).name)
        if self.min_power_kw >= self.max_power_kw:
            raise InputError("limits.min_power_kw must be below limits.max_power_kw")

    @property
    def kind(self) -> str:
        """The kind of propulsion: conventional, double_ended or hybrid."""
        return self.propulsion.kind if self.propulsion else "conventional"

    @property
    def max_power_kw(self) -> float:
        """The highest power that may be advised: the file's limit, or the usual 90% of MCR."""
        return self.limits.max_power_kw or 0.9 * self.mcr_kw

    @property
    def min_power_kw(self) -> float:
        """The lowest power that may be advised: the file's limit, or 15% of MCR."""
        if self.limits.min_power_kw is None:
            least_load = 0.02 if self.kind == "hybrid" else 0.15  # motors turn as slowly as asked
            return min(least_load * self.mcr_kw, 0.5 * self.max_power_kw)
        return self.limits.min_power_kw
