"""The caps on power and on wave height that a ship's replies have set."""

import zlib
from datetime import datetime, timedelta

import msgspec

from control.advice import Cap
from stream.core.reply import Reply

USUAL_DURATION = timedelta(hours=12)
BELIEVED_WITHIN = timedelta(days=7)  # a reply may wait that long in a spool
REMEMBERED_REPLIES = 200


class Caps(msgspec.Struct):
    """A ship's cap on power and on wave height, and checksums of the replies that set caps."""

    power: Cap | None = None
    sea: Cap | None = None
    replies: list[int] = []  # checksums

    def take(self, reply: Reply, now: datetime) -> bool:
        """Sets or lifts a reply's caps. False if it has none, or was taken before.

        `now` is the ship's time, from which a reply with no time of its own counts.
        """
        checksum = zlib.crc32(msgspec.msgpack.encode(reply))
        if checksum in self.replies or not (reply.max_power_kw or reply.max_wave_height_m):
            return False
        self.replies = [*self.replies[1 - REMEMBERED_REPLIES :], checksum]
        # A time far from the ship's own is from a wrong clock, or is the wall's in a replay.
        given = reply.time if reply.time and abs(reply.time - now) < BELIEVED_WITHIN else now
        until = reply.until or given + USUAL_DURATION
        lifts = until <= (reply.time or now) and reply.until is not None
        if reply.max_power_kw:
            self.power = None if lifts else Cap(until=until, max_power_kw=reply.max_power_kw)
        if reply.max_wave_height_m:
            self.sea = (
                None if lifts else Cap(until=until, max_wave_height_m=reply.max_wave_height_m)
            )
        return True

    def in_force(self, time_s: float) -> tuple[Cap, ...]:
        """The caps that still bind at this POSIX time."""
        return tuple(
            cap for cap in (self.power, self.sea) if cap and cap.until.timestamp() > time_s
        )
