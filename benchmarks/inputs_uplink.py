"""What a day costs on the satellite link, by the kernel's counts for the gateway's sockets.

python -m benchmarks.inputs_uplink

The gateway's own spool, uplink and bridge talk to Apache Kafka on loopback, without the waits.
Both directions count, and each packet's TCP/IP header at a real link's packet size. Needs Linux.
"""

import asyncio
import socket
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from unittest.mock import patch

import msgspec
import numpy as np

from benchmarks.inputs_tables import FIELDS
from stream.bus.broker import LocalBroker
from stream.bus.connection import Bus
from stream.bus.topics import create_topics
from stream.core.message import ADVICE
from stream.gateway.averages import Averages
from stream.gateway.display import AdviceDisplay
from stream.gateway.spool import Spool
from stream.gateway.uplink import Uplink
from stream.inputs.instruments.selection import Reading
from tests.needs import ROOT, SHARED_DATA
from tests.workers import SHIPTWIN

SHIP, START_S = "9000001", 1_678_600_800
MEANS = FIELDS | {"aux_fuel_kg_h": 95, "wind_speed_ms": 11, "wind_from_deg": 270, "rudder_deg": 5}
PASSAGE = "--from 48,-7 --to 43,-22 --depart 2023-03-12T06:00Z --arrive-by 2023-03-15T14:00Z"
HEADER_BYTES, PACKET_BYTES = 52, 1400
_TCP_INFO = struct.Struct("120xQQII")  # bytes acknowledged and received, segments out and in


@contextmanager
def metered(what: str) -> Iterator[None]:
    """Counts the connections that are opened inside it."""
    opened, connect = [], socket.socket.connect

    def recording(self: socket.socket, address: tuple) -> None:
        opened.append(self.dup())
        connect(self, address)

    with patch.object(socket.socket, "connect", recording):
        yield
    total = 0.0
    for each in opened:
        with each:
            info = each.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
        up, down, *segments = _TCP_INFO.unpack(info)
        total += up + down + HEADER_BYTES * (sum(segments) + (up + down) / PACKET_BYTES)
    print(f"{what}: {total / 1e6:.2f} MB a day")


async def telemetry(bus: Bus, spool: Spool, every_min: int) -> None:
    averages, random = Averages(SHIP, 60), np.random.default_rng(0)
    uplink = Uplink(bus, spool, 60 * every_min)
    with metered(f"{len(MEANS)} noisy fields a minute, sent every {every_min} min"):
        for minute in range(1441):
            values = {field: random.normal(1, 0.02) * mean for field, mean in MEANS.items()}
            spool.add(averages.add(Reading(START_S + 60 * minute, values)))
            if minute % every_min == 0:
                await uplink.send_all()
        await uplink.disconnect()
    assert uplink.sent == 1440


async def advice(bus: Bus, spool: Spool) -> None:
    storm = next(SHARED_DATA.glob("weather/natl_saildocs*/*"))
    files = ["--ship", ROOT / "stream/examples/bulker.toml", "--forecast", storm]
    plan = subprocess.check_output([SHIPTWIN, "plan", *PASSAGE.split(), *files, "--json"])
    shown: asyncio.Queue[str] = asyncio.Queue()
    await create_topics(bus, (ADVICE,))
    async with bus.producer() as shore:

        async def advise(number: int) -> None:
            value = msgspec.json.encode(msgspec.json.decode(plan) | {"power_kw": 3000 + number})
            await shore.send_and_wait(bus.topic(ADVICE), value, SHIP.encode())

        await advise(0)  # so that the shore's connections are open, and not counted
        with metered(f"a {len(plan) / 1000:.1f} kB advice every 15 min"):
            listening = asyncio.create_task(
                AdviceDisplay(SHIP, spool, shown.put_nowait).listen(bus)
            )
            for number in range(1, 97):
                await shown.get()
                await advise(number)
            listening.cancel()


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalBroker(Path(folder) / "kafka") as broker,
        closing(Spool(Path(folder) / "spool", 10**8)) as spool,
    ):
        bus = Bus(broker.address)
        for every_min in (5, 1):
            asyncio.run(telemetry(bus, spool, every_min))
        asyncio.run(advice(bus, spool))


if __name__ == "__main__":
    main()
