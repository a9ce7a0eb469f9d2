"""Plain made-up traffic, written as a gateway would write it: dicts, and no type of ours."""

import json
import math
import random
from datetime import UTC, datetime, timedelta

from stream.core.message import Message

START = datetime(2023, 3, 12, 6, tzinfo=UTC)


def stamp(minutes):
    return (START + timedelta(minutes=minutes)).isoformat().replace("+00:00", "Z")


def ship_file(ship_id="A", **changes):
    return {
        "id": ship_id,
        "type": "bulk_carrier",
        "length_m": 160.4,
        "beam_m": 27.2,
        "design_draught_m": 9.819,
        "deadweight_t": 28189,
        "service_speed_kn": 14.0,
        "mcr_kw": 5850,
        "fuel": "HFO",
    } | changes


def order(ship_id="A", **changes):
    return {
        "ship_id": ship_id,
        "voyage_id": "V1",
        "destination": {"lat": 43.0, "lon": -22.0},
        "arrive_by": stamp(80 * 60),
    } | changes


def command(name, ship_id="A", command_id=None, minutes=None):
    span = {"from": stamp(minutes[0]), "to": stamp(minutes[1])} if minutes else {}
    return {
        "ship_id": ship_id,
        "command_id": command_id or f"{name} {minutes}",
        "command": name,
    } | span


def reply(answer="declined", **changes):
    return {"ship_id": "A", "advice_id": "a1", "answer": answer} | changes


def sample(minute, ship_id="A", **changes):
    """A ship at about 11 kn, on a straight line from 48 N 7 W to the order's destination."""
    noise = random.Random(f"{ship_id} {minute}")
    swing = 1 + 0.12 * math.sin(minute // 120)
    share = minute / 60 * 11 / 700
    return {
        "ship_id": ship_id,
        "time": stamp(minute),
        "lat": round(48 - 5 * share, 5),
        "lon": round(-7 - 15 * share, 5),
        "sog_kn": round(11 * swing ** (1 / 3) + noise.gauss(0, 0.05), 2),
        "stw_kn": round(11 * swing ** (1 / 3) + noise.gauss(0, 0.05), 2),
        "heading_deg": round(245 + noise.gauss(0, 0.5), 1),
        "shaft_power_kw": round(2700 * swing * noise.gauss(1, 0.005), 1),
        "fuel_kg_h": round(510 * swing * noise.gauss(1, 0.005), 1),
        "draught_m": 9.8,
    } | changes


def message(value, key=None):
    """`value` on the topic where it belongs."""
    first = value[0] if isinstance(value, list) else value
    if "type" in first:
        topic = "ship.registry"
    elif "answer" in first:
        topic = "ship.replies"
    elif "command" in first:
        topic = "ship.commands"
    else:
        topic = "ship.voyages" if "voyage_id" in first else "ship.telemetry"
    return Message(topic, key or first.get("ship_id", first.get("id")), json.dumps(value).encode())


def values(messages, topic):
    return [json.loads(each.value) for each in messages if each.topic == topic]
