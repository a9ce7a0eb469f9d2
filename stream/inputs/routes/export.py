"""Turns a printed advice into an RTZ or GPX file for a chart system."""

from typing import Any

import msgspec

from stream.inputs.decoding.diagnostics import quoted
from stream.inputs.decoding.json_values import parse_line
from stream.inputs.decoding.text import decode
from stream.inputs.routes.gpx import write_gpx
from stream.inputs.routes.route import AdvisedRoute
from stream.inputs.routes.rtz import write_rtz
from twin.errors import InputError


def _unwrapped(record: Any) -> Any:
    """The advice in a line of `replay`, or in a ship of the fleet page."""
    if not isinstance(record, dict):
        return None
    inner = record.get("value") or record.get("advice") or record
    return inner if isinstance(inner, dict) and {"route", "as_of"} <= inner.keys() else None


def last_advice(raw: bytes, ship_id: str | None) -> AdvisedRoute:
    """The newest advice for a ship in the output of `plan`, `replay` or the page's API."""
    text = decode(raw, "the advice")
    whole = parse_line(text)
    records = whole if isinstance(whole, list) else [whole, *map(parse_line, text.splitlines())]
    found = filter(None, map(_unwrapped, records))
    by_ship = {str(advice.get("ship_id")): advice for advice in found}
    if ship_id is None and len(by_ship) > 1:
        listed = ", ".join(map(quoted, list(by_ship)[:10]))
        raise InputError(f"there is advice for the ships {listed}: pick one with --ship")
    advice = by_ship.get(ship_id or next(iter(by_ship), ""))
    if advice is None:
        raise InputError("no advice was found: `shiptwin plan --json` prints one")
    try:
        return msgspec.convert(advice, AdvisedRoute)
    except msgspec.ValidationError as error:
        raise InputError(f"the advice can't be read: {error}") from None


def exported(advice: AdvisedRoute, name: str, form: str, rtz_version: str) -> bytes:
    """The advice's route as the bytes of a file. `form` is "rtz" or "gpx"."""
    if len(advice.route) < 2:
        raise InputError("the advice has no leg left to sail")
    return write_gpx(advice, name) if form == "gpx" else write_rtz(advice, name, rtz_version)
