"""`shiptwin reshard`."""

import asyncio
from typing import Annotated

from aiokafka.errors import KafkaError
from typer import Argument

from stream.bus.connection import Bus, Unreachable
from stream.cli.options.connection import with_bus
from stream.worker.layout import reshard


@with_bus
def command(bus: Bus, shards: Annotated[int, Argument(min=1, max=1024)]) -> None:
    """Cut the fleet into this many shards, so that more workers can share it.

    Stop every worker first. Ship topics with fewer partitions are given more.
    """
    try:
        moved = asyncio.run(reshard(bus, shards))
    except KafkaError as error:
        raise Unreachable(f"no ship was moved, and it is safe to try again: {error!r}") from None
    print(f"The fleet has {shards} shards. {moved} ships moved.")
