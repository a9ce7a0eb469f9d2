"""The message contract, from the types that the service itself reads and writes."""

from typing import Any, NamedTuple

import msgspec

from control.order import Order
from stream.core import message
from stream.core.command import Command
from stream.core.outputs import Rejection
from stream.core.reply import Reply
from stream.shore.decoded import OUTPUTS
from twin.sample import Sample
from twin.ship import Ship
from twin.wire import SCHEMA_VERSION

Json = dict[str, Any]


class Topic(NamedTuple):
    schema: str | None  # the file's name, for a topic that holds JSON
    description: str


TOPICS = {
    message.REGISTRY: Topic("ship", "A ship file. Compacted: a null value withdraws the ship."),
    message.VOYAGES: Topic("order", "A ship's current order. Compacted: a null value ends it."),
    message.TELEMETRY: Topic("telemetry", "One sample, or an array of samples."),
    message.COMMANDS: Topic("command", "A correction to what the service holds of a ship."),
    message.REPLIES: Topic("reply", "An answer to an advice or to an alert."),
    message.FORECASTS: Topic(None, "Forecast cycles as binary tiles, from `shiptwin send`."),
    message.ADVICE: Topic("advice", "Power and heading advice."),
    message.TWIN: Topic("twin", "The twin's state, for each ten minutes of ship time."),
    message.ALERTS: Topic("alert", "Conditions, as they are raised and cleared."),
    message.REJECTED: Topic("rejection", "Each input that was refused, with the reason."),
    message.SKILL: Topic("skill", "How good the forecasts have been."),
    message.HEALTH: Topic("health", "Each worker's lag, solve times and counts."),
    message.REFUSED: Topic("rejection", "What the sink could not store, with the reason."),
}
_INPUTS = {
    message.REGISTRY: Ship,
    message.VOYAGES: Order,
    message.TELEMETRY: Sample | list[Sample],
    message.COMMANDS: Command,
    message.REPLIES: Reply,
}
_PUBLISHED = OUTPUTS | {message.REFUSED: Rejection}
_KEYED_BY_SHIP = (*_INPUTS, message.ADVICE, message.TWIN, message.ALERTS)


def _as_draft_7(node: Any) -> Any:
    """AsyncAPI reads draft 7. Of what msgspec writes, only a tuple's schema differs."""
    if isinstance(node, list):
        return list(map(_as_draft_7, node))
    if not isinstance(node, dict):
        return node
    node = {key: _as_draft_7(value) for key, value in node.items()}
    if "prefixItems" in node:
        node["items"] = node.pop("prefixItems")
    if "$ref" in node and len(node) > 1:  # a reference's siblings would be ignored
        node["allOf"] = [{"$ref": node.pop("$ref")}]
    return node


def _schema(topic: str) -> Json:
    kind = (_INPUTS | _PUBLISHED)[topic]
    (root,), parts = msgspec.json.schema_components([kind], ref_template="#/definitions/{name}")
    if "$ref" in root:
        root = parts.pop(root["$ref"].rpartition("/")[2])
    for place in parts.keys() & {"Position", "Waypoint"}:  # a rule that the types check in code
        parts[place]["anyOf"] = [{"required": ["lat", "lon"]}, {"required": ["port"]}]
    if topic in _PUBLISHED:
        root["required"] = ["schema_version", "message_id", *root["required"]]
    dialect = {"$schema": "http://json-schema.org/draft-07/schema#"}
    return dialect | _as_draft_7(root | ({"definitions": parts} if parts else {}))


def schemas() -> dict[str, Json]:
    return {topic.schema: _schema(name) for name, topic in TOPICS.items() if topic.schema}


def asyncapi() -> Json:
    channels, operations = {}, {}
    for name, topic in TOPICS.items():
        body: Json = {"payload": {"$ref": f"./schemas/{topic.schema}.json"}}
        if not topic.schema:
            binary = {"type": "string", "format": "binary"}
            body = {"contentType": "application/octet-stream", "payload": binary}
        if name in _KEYED_BY_SHIP:
            key = {"type": "string", "description": "The ship's id"}
            body["bindings"] = {"kafka": {"key": key}}
        messages = {topic.schema or "tile": body}
        channels[name] = {"address": name, "description": topic.description, "messages": messages}
        action = "send" if name in _PUBLISHED else "receive"
        operations[f"{action}.{name}"] = {
            "action": action,
            "channel": {"$ref": f"#/channels/{name}"},
        }
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Shiptwin",
            "version": str(SCHEMA_VERSION),
            "description": "What the service receives and sends. See messages.md for the rules.",
        },
        "defaultContentType": "application/json",
        "servers": {"local": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": channels,
        "operations": operations,
    }
