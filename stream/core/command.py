"""A correction from the office to what the service holds of one ship."""

from typing import Annotated, Literal

from msgspec import Meta, field

from twin.errors import InputError
from twin.wire import Incoming, Moment, ShipId, store_times_plainly

CommandName = Literal["retract", "reset", "relearn", "resume"]


class Command(Incoming, frozen=True, kw_only=True, omit_defaults=True):
    """A message of `ship.commands`. It takes effect once for each `command_id`."""

    ship_id: ShipId
    command_id: Annotated[str, Meta(min_length=1, max_length=128)]
    command: CommandName
    # For `retract` alone: the samples dated from the first time up to the second.
    start: Moment | None = field(default=None, name="from")
    end: Moment | None = field(default=None, name="to")

    def __post_init__(self) -> None:
        store_times_plainly(self, "start", "end")
        if self.command != "retract":
            if self.start or self.end:
                raise InputError(f"{self.command} covers all time: leave out `from` and `to`")
        elif self.start is None or self.end is None:
            raise InputError("retract needs `from` and `to`")
        elif self.start >= self.end:
            raise InputError("`from` must be earlier than `to`")
