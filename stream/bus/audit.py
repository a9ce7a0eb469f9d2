"""Checks the settings of existing topics, which an administrator or the broker may have made."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import for_code

from stream.bus.connection import Bus
from stream.bus.topics import ALL, CHECKPOINTS, INBOX, LAYOUT, SETTINGS
from stream.core import message
from stream.core.limits import MAX_MESSAGE_BYTES

# A wrong setting on these stalls the input, or loses what can't be made again.
_NEVER_COMPACTED = {INBOX, message.FORECASTS, *message.SHIP_INPUTS}
_NEVER_EXPIRED = {CHECKPOINTS, LAYOUT}
_NEVER_SMALL = {INBOX, CHECKPOINTS}


class TopicFault(NamedTuple):
    """A wrong setting, with the way to mend it. A worker does not run while one is `fatal`."""

    text: str
    fatal: bool


async def audit_topics(bus: Bus) -> list[TopicFault]:
    """Returns the wrong settings of the service's topics, all of which must exist."""
    names = {bus.topic(name): name for name in ALL}
    async with bus.admin() as admin:
        resources = [ConfigResource(ConfigResourceType.TOPIC, topic) for topic in names]
        (response,) = await admin.describe_configs(resources)
    faults = []
    for code, _, _, topic, entries in response.resources:
        if code:
            text = f"the settings of {topic} can't be checked: {for_code(code).__name__}"
            faults.append(TopicFault(text, fatal=False))
        else:
            settings = {key: value for key, value, *_ in entries if value is not None}
            faults += (
                TopicFault(f"{topic} {text}", fatal)
                for text, fatal in faults_in(names[topic], settings)
            )
    return faults


def faults_in(name: str, settings: Mapping[str, str]) -> Iterator[TopicFault]:
    """Yields what is wrong with the `settings` of the topic `name`, which has no prefix."""
    wanted = SETTINGS[name]
    needed_bytes = int(wanted.get("max.message.bytes", MAX_MESSAGE_BYTES))
    if (limit := int(settings.get("max.message.bytes", needed_bytes))) < needed_bytes:
        text = f"takes only {limit} bytes a message: set max.message.bytes={needed_bytes}"
        yield TopicFault(text, name in _NEVER_SMALL)

    policy = settings.get("cleanup.policy", "")
    if wanted.get("cleanup.policy") != "compact":
        if "compact" in policy:
            text = "is compacted, which drops messages: set cleanup.policy=delete"
            yield TopicFault(text, name in _NEVER_COMPACTED)
    elif "delete" in policy:
        expires = any(settings.get(key) != "-1" for key in ("retention.ms", "retention.bytes"))
        harm = "lets its records expire" if expires else "grows without end"
        yield TopicFault(f"{harm}: set cleanup.policy=compact", expires and name in _NEVER_EXPIRED)
