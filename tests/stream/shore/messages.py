"""Made-up outputs of the service, as dicts."""

import json
from datetime import timedelta

from stream.core.message import Message
from tests.traffic import START

# Each piece of it means something in line protocol, InfluxQL, HTML or a spreadsheet.
AWKWARD = '=O\'Brien "One", a/b=c\n<script>window.hacked=1</script> 100% Ø\\'


def _at(start, hours):
    return (start + timedelta(hours=hours)).isoformat()


def advice(ship_id="A", at=START, lat=48.0, lon=-7.0, **changes):
    route = [
        {"lat": lat - n, "lon": lon - 3 * n, "time": _at(at, 14 * n), "power_kw": 3520}
        for n in range(6)
    ]
    value = {
        "ship_id": ship_id,
        "voyage_id": "V1",
        "as_of": _at(at, 0),
        "valid_until": _at(at, 1),
        "status": "ok",
        "statuses": ["ok"],
        "power_kw": 3520,
        "heading_deg": 251,
        "speed_kn": 10.4,
        "eta": {"p05": _at(at, 68), "p50": _at(at, 70), "p95": _at(at, 73)},
        "on_time_probability": 0.96,
        "fuel_to_go_t": {"p05": 47.1, "p50": 50.2, "p95": 53.9},
        "reasons": ["Steady power arrives on time."],
        "route": route,
    }
    return Message("ship.advice", ship_id, json.dumps(value | changes).encode())


def alert(ship_id="A", at=START, **changes):
    value = {
        "ship_id": ship_id,
        "as_of": _at(at, 0),
        "kind": "heavy_weather",
        "state": "raised",
        "severity": "warning",
        "message": "Seas of 7 m.",
    }
    return Message("ship.alerts", ship_id, json.dumps(value | changes).encode())
