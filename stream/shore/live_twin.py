"""Copies a ship's twin out of a running service, and changes nothing."""

import asyncio

from stream.bus.connection import Bus, read_whole
from stream.bus.topics import CHECKPOINTS, LAYOUT
from stream.core.checkpoint import thaw
from stream.core.vessel import Vessel
from stream.inputs.decoding.diagnostics import quoted
from stream.worker.checkpoints import records_for
from stream.worker.inbox import shard_of
from twin.errors import InputError
from twin.twin import Twin


async def _checkpoint(bus: Bus, ship_id: str) -> bytes | None:
    async with bus.admin() as admin:
        if bus.topic(LAYOUT) not in await admin.list_topics():
            return None
    layouts = [record.value async for record in read_whole(bus, LAYOUT, 0)]
    if not layouts:
        return None
    (key,), stored = records_for({ship_id: None}, None), None
    async for record in read_whole(bus, CHECKPOINTS, shard_of(ship_id, int(layouts[-1]))):
        stored = record.value if record.key == key else stored
    return stored


async def read_live_twin(bus: Bus, ship_id: str) -> Twin:
    """A copy of the ship's twin as of her last checkpoint, which is a few seconds old.

    Raises:
        InputError: If no worker has stored this ship, or she has no ship file yet.
    """
    stored = await _checkpoint(bus, ship_id)
    vessel = await asyncio.to_thread(thaw, stored) if stored else None
    return await asyncio.to_thread(copy_twin, vessel, ship_id)


def copy_twin(vessel: Vessel | None, ship_id: str) -> Twin:
    """A copy of a ship's twin. Raises `InputError` if she has none."""
    if vessel is None or vessel.ship is None:
        raise InputError(
            f"no worker has a twin of {quoted(ship_id)} yet: check the id, and send her ship file"
        )
    return Twin.restore(vessel.logbook.twin.snapshot()) if vessel.logbook else Twin(vessel.ship)
