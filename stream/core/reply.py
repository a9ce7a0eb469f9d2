"""An answer from the bridge or the office, to an advice or to an alert."""

from typing import Annotated, Literal

from msgspec import Meta

from twin.errors import InputError
from twin.wire import Incoming, Moment, ShipId, store_times_plainly

_Name = Annotated[str, Meta(min_length=1, max_length=128)]


class Reply(Incoming, frozen=True, kw_only=True, omit_defaults=True):
    """A message of `ship.replies`: an answer to an advice or an alert, with any caps."""

    ship_id: ShipId
    answer: Literal["accepted", "declined", "acknowledged"]
    advice_id: _Name | None = None  # the advice's `message_id`
    alert_kind: _Name | None = None
    note: Annotated[str, Meta(max_length=1000)] = ""
    by: Annotated[str, Meta(max_length=128)] = ""
    time: Moment | None = None  # when it was given. By default, the ship's time as it arrives
    # Each cap replaces any earlier one of its kind. One whose time is already up lifts it.
    max_power_kw: Annotated[float, Meta(ge=1, le=1e6)] | None = None
    max_wave_height_m: Annotated[float, Meta(ge=0.1, le=30)] | None = None
    until: Moment | None = None  # by default, 12 hours on

    def __post_init__(self) -> None:
        store_times_plainly(self, "time", "until")
        if self.answer == "acknowledged":
            if self.alert_kind is None or self.advice_id is not None:
                raise InputError("`acknowledged` needs an `alert_kind`, and no `advice_id`")
        elif self.advice_id is None or self.alert_kind is not None:
            raise InputError(f"`{self.answer}` needs an `advice_id`, and no `alert_kind`")
        if self.until and self.max_power_kw is None and self.max_wave_height_m is None:
            raise InputError("`until` needs a `max_power_kw` or a `max_wave_height_m`")
