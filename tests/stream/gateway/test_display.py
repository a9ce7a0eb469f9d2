import asyncio
import json
from contextlib import closing

import pytest
from aiokafka.admin import NewPartitions

from stream.bus.topics import create_topics
from stream.gateway import display
from stream.gateway.spool import Spool

TIMES = {"as_of": "2099-01-01T00:00:00Z", "valid_until": "2099-01-01T01:00:00Z"}


@pytest.mark.kafka
def test_advice_is_followed_into_an_added_partition(bus, tmp_path, monkeypatch):
    monkeypatch.setattr(display, "FETCH_WAIT_S", 1)
    monkeypatch.setattr(display, "PARTITIONS_AGE_S", 1)
    topic, shown = bus.topic("ship.advice"), asyncio.Queue()

    async def advise(power_kw):
        advice = {"ship_id": "A", "status": "ok", "power_kw": power_kw, "heading_deg": 251}
        async with bus.producer() as producer:
            sent = await producer.send_and_wait(topic, json.dumps(advice | TIMES).encode(), b"A")
        assert f"{power_kw} kW" in await asyncio.wait_for(shown.get(), 60)
        return sent.partition

    async def run(spool):
        await create_topics(bus, ("ship.advice",), partitions=1)
        listening = asyncio.create_task(
            display.AdviceDisplay("A", spool, shown.put_nowait).listen(bus)
        )
        assert await advise(3520) == 0
        async with bus.admin() as admin:
            await admin.create_partitions({topic: NewPartitions(7)})
        while (await create_topics(bus, ()))["ship.advice"] < 7:
            await asyncio.sleep(0.1)
        assert await advise(3600) != 0
        listening.cancel()

    with closing(Spool(tmp_path, 10**6)) as spool:
        asyncio.run(run(spool))
