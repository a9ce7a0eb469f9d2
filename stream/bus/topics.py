"""The settings of each topic, and the creation of missing topics."""

import asyncio

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import GroupCoordinatorNotAvailableError, TopicAlreadyExistsError, for_code

from stream.bus.connection import Bus
from stream.core import message
from twin.errors import InputError

# The workers' own topics. Their layout is no part of the public interface.
INBOX = "shiptwin.inbox"
CHECKPOINTS = "shiptwin.checkpoints"
LAYOUT = "shiptwin.layout"
FORECAST_ERRORS = "shiptwin.forecast-errors"

WORKERS = "shiptwin.workers"  # their consumer group

DEFAULT_PARTITIONS = 6
DEFAULT_REPLICAS = 3
# Room for the largest input with its wrapping, and for a ship that holds its limit of messages.
INTERNAL_MESSAGE_BYTES = 8 << 20

_DAY_MS = 86_400_000
_COMPACT = {"cleanup.policy": "compact"}
_LARGE = {"max.message.bytes": str(INTERNAL_MESSAGE_BYTES)}
# A starting worker reads these whole, and Kafka compacts only segments that it has closed.
_SHORT_SEGMENTS = {"segment.ms": "600000", "segment.bytes": str(64 << 20)}
# The broker dates each input, so a sender's wrong clock can't have it refused or expired early.
_BROKER_TIME = {"message.timestamp.type": "LogAppendTime"}

BY_SHIP = dict.fromkeys(message.SHIP_INPUTS, _BROKER_TIME) | {
    message.REGISTRY: _BROKER_TIME | _COMPACT,
    message.VOYAGES: _BROKER_TIME | _COMPACT,
    message.ADVICE: {"compression.type": "gzip"},  # gateways fetch it by satellite
    message.TWIN: {},
    message.ALERTS: {},
    message.REJECTED: {},
    INBOX: _LARGE,
    CHECKPOINTS: _COMPACT | _LARGE | _SHORT_SEGMENTS,
}
_SINGLE = {
    message.FORECASTS: {"retention.ms": str(3 * _DAY_MS), "segment.ms": str(_DAY_MS // 4)},
    message.SKILL: {},
    message.REFUSED: {},
    message.HEALTH: {"retention.ms": str(_DAY_MS)},
    LAYOUT: _COMPACT,
    FORECAST_ERRORS: _COMPACT | _SHORT_SEGMENTS,
}
SETTINGS = BY_SHIP | _SINGLE
ALL = tuple(SETTINGS)


async def _partition_counts(bus: Bus, admin: AIOKafkaAdminClient) -> dict[str, int]:
    names = {bus.topic(name): name for name in ALL}
    return {
        names[topic["topic"]]: len(topic["partitions"])
        for topic in await admin.describe_topics()
        if topic["topic"] in names and topic["partitions"]
    }


async def create_topics(
    bus: Bus, wanted: tuple[str, ...] = ALL, partitions: int = DEFAULT_PARTITIONS
) -> dict[str, int]:
    """Creates the topics of `wanted` that are missing. Returns each topic's partition count.

    Ship topics take the count of those that exist, and `partitions` only where none does.
    """
    async with bus.admin() as admin:
        counts = await _partition_counts(bus, admin)
        known = (counts[name] for name in (INBOX, message.TELEMETRY, *BY_SHIP) if name in counts)
        partitions = next(known, partitions)
        brokers = len((await admin.describe_cluster())["brokers"])
        replicas = bus.replication_factor or min(DEFAULT_REPLICAS, brokers)
        # A write needs two copies, unless that would stop all writing when one broker is down.
        in_sync = {"min.insync.replicas": "2" if replicas > 2 else "1"}
        missing = [
            NewTopic(
                bus.topic(name),
                num_partitions=partitions if name in BY_SHIP else 1,
                replication_factor=replicas,
                topic_configs=SETTINGS[name] | in_sync,
            )
            for name in wanted
            if name not in counts
        ]
        if missing:
            for topic, code, *detail in (await admin.create_topics(missing)).topic_errors:
                if code not in (0, TopicAlreadyExistsError.errno):
                    raise InputError(f"can't create {topic}: {for_code(code).__name__} {detail}")
        for _ in range(100):
            if counts.keys() >= set(wanted):
                return counts
            await asyncio.sleep(0.1)
            counts = await _partition_counts(bus, admin)
    raise InputError(f"this user can't see the topics {sorted(set(wanted) - counts.keys())}")


async def has_workers(bus: Bus) -> bool:
    """Whether the workers' consumer group has any member."""
    async with bus.admin() as admin:
        try:
            (answer,) = await admin.describe_consumer_groups([bus.topic(WORKERS)])
        except GroupCoordinatorNotAvailableError:  # a new broker, with no group yet
            return False
    return any(members for *_, members in (group[:6] for group in answer.groups))
