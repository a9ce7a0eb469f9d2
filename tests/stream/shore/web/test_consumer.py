import asyncio
import json

import pytest
from aiokafka.admin import NewPartitions

from stream.bus.publish import publish
from tests.services import Service, on
from tests.stream.shore.messages import advice
from tests.workers import until


@pytest.mark.kafka
def test_a_running_page_follows_a_ship_to_a_partition_that_was_added(bus, tmp_path):
    async def move():
        topic = bus.topic("ship.advice")
        async with bus.admin() as admin:
            await admin.create_partitions({topic: NewPartitions(8)})
        async with bus.producer(metadata_max_age_ms=200) as producer:
            while 7 not in await producer.partitions_for(topic):
                await asyncio.sleep(0.2)
            await producer.send_and_wait(topic, advice(power_kw=2000).value, b"A", partition=7)

    def powers():
        return [ship["advice"]["power_kw"] for ship in json.loads(web.get("/api/ships")[1])]

    publish(bus, [advice(), advice("B")])
    with Service(tmp_path, "web", *on(bus)) as web:
        web.ready()
        asyncio.run(move())
        until(lambda: powers() == [2000, 3520], "the new partition's advice", 60)
