"""All that the controller remembers between solves, as plain data for a checkpoint."""

from msgspec import Struct

from twin.sample import Mode


class Search(Struct, frozen=True, kw_only=True):
    """The time, forecast and predicted fuel of the last route search, for the triggers."""

    time_s: float
    sea_version: str
    # The fuel then foreseen for the rest of the voyage, by the distance still to go.
    to_go_nm: tuple[float, ...]
    fuel_to_go_t: tuple[float, ...]
    # Why the route leaves the shortest one, and until when that is worth saying.
    reason: str = ""
    reason_until_s: float = 0.0


class Alternative(Struct, frozen=True, kw_only=True):
    """The stored waypoints and powers of the `gentler` option, as its search found them."""

    time_s: float
    sea_version: str
    lat: tuple[float, ...]
    lon: tuple[float, ...]
    marks: tuple[int, ...]
    power_kw: tuple[float, ...]
    pilotage: tuple[bool, ...] = ()


class Plan(Struct, frozen=True, kw_only=True):
    """The route and powers behind the last advice, and what was learned in giving it."""

    voyage_id: str = ""
    # Digests. The waypoints are void once the first differs, and the powers with the second.
    route_terms: str = ""
    terms: str = ""
    # The closed waters and the depth that the track was made for, and what her size ruled out.
    chart_terms: str = ""
    needed_depth_m: float = 0.0
    ruled_out: str = ""
    time_s: float = 0.0
    # The waypoints from the ship on, and the legs between them: see `RoutePlan`.
    lat: tuple[float, ...] = ()
    lon: tuple[float, ...] = ()
    marks: tuple[int, ...] = ()
    pilotage: tuple[bool, ...] = ()
    power_kw: tuple[float, ...] = ()
    arrival_s: float = 0.0  # 0 in a plan of release 0.1
    behind_h: float = 0.0  # an ordered speed
    via_passed: tuple[tuple[float, float], ...] = ()
    # What the bridge was last told.
    advised_power_kw: float | None = None
    changed_s: float = 0.0  # when that power was first advised
    advised_heading_deg: float | None = None
    advised_speed_kn: float = 0.0
    advised_mode: Mode | None = None
    on_time_probability: float = 1.0
    late: bool = False
    # When the program was last solved, on which forecast, and its cost for nearness to the limits.
    solved_s: float = 0.0
    sea_version: str = ""
    risk: float = 0.0
    strict: bool = False  # whether keeping the limits took their higher price
    surplus: float = 0.0  # the speed bias: the logarithm of the speed made good over that predicted
    watched_h: float = 0.0  # the hours that it rests on
    yardstick_kn: float = 0.0  # the speed then predicted, at that place and time
    search: Search | None = None
    gentler: Alternative | None = None
