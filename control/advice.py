"""The one order for the bridge: this power, this heading, and why."""

from typing import Literal

from msgspec import Struct

from twin.sample import Mode
from twin.wire import Moment, Outgoing

Status = Literal["arrived", "unsafe", "late", "degraded", "pilotage", "ok"]


class TimeBand(Struct, frozen=True):
    """A 90% band on a time: its 5th, 50th and 95th percentiles."""

    p05: Moment
    p50: Moment
    p95: Moment


class Band(Struct, frozen=True):
    """A 90% band on a quantity: its 5th, 50th and 95th percentiles."""

    p05: float
    p50: float
    p95: float


class RoutePoint(Struct, frozen=True):
    """A point of the plan, and the power from there to the next one."""

    lat: float
    lon: float
    time: Moment
    power_kw: float


class LaterArrival(Struct, frozen=True):
    """The fuel that arriving some hours after the deadline would save."""

    hours: float
    saves_fuel_t: float


class Cap(Struct, frozen=True, kw_only=True):
    """A limit that the bridge has set for a time, on the power or on the wave height."""

    until: Moment
    max_power_kw: float | None = None
    max_wave_height_m: float | None = None


class ScheduleStep(Struct, frozen=True):
    """The power and the heading to hold from this time on."""

    time: Moment
    power_kw: float
    heading_deg: float


class Option(Struct, frozen=True):
    """Another way to sail: `gentler` meets lower seas, and `later` gives up a doubtful deadline."""

    name: str
    power_kw: float
    heading_deg: float
    eta: Moment
    fuel_to_go_t: float
    max_wave_height_m: float
    # Against the advised plan. Either may be negative.
    extra_hours: float = 0.0
    extra_fuel_t: float = 0.0


class Advice(Outgoing, frozen=True, kw_only=True):
    """The message for the bridge: the power and heading to use now, the ETA, the route and why."""

    ship_id: str
    voyage_id: str
    order_id: str | None = None  # changes with any change to the order that this advice is for
    as_of: Moment
    valid_until: Moment
    status: Status
    # Every status that applies. `status` is the first of them.
    statuses: tuple[Status, ...]
    power_kw: float | None
    heading_deg: float | None
    speed_kn: float | None
    shaft_rpm: float | None = None
    eta: TimeBand
    on_time_probability: float
    fuel_to_go_t: Band  # for propulsion
    aux_fuel_to_go_t: float = 0.0
    distance_to_go_nm: float = 0.0
    passages: tuple[str, ...] = ()  # the listed canals and straits on the route, in order
    eca_nm: float = 0.0  # to go inside emission control areas
    unchecked: tuple[str, ...] = ()  # what the route was not checked against
    later_arrival: LaterArrival | None = None
    options: tuple[Option, ...] = ()
    reasons: tuple[str, ...]
    route: tuple[RoutePoint, ...]
    stern_share: float | None = None
    trial_stern_share: float | None = None
    mode: Mode | None = None
    estimated: bool = False  # power and fuel rest on no measurement of this ship's
    caps: tuple[Cap, ...] = ()  # the bridge's, which this plan obeys
    schedule: tuple[ScheduleStep, ...] = ()  # until `valid_until`, for a ship that reports seldom
