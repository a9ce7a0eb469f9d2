"""The ship's own AIS reports (ITU-R M.1371). Those of other ships are never read as ours."""

from typing import Any

from stream.inputs.instruments.selection import Values
from stream.inputs.instruments.sentences import Sentence

_POSITION_TYPES = (1, 2, 3, 18, 19, 27)
_LEAST_CHARACTERS = {5: 70, 27: 16}  # of the payload; a position report has 28
_MAX_UNFINISHED = 100
OTHER_SHIPS = "AIS sentences of other ships (--mmsi names your own)"


class OwnAisDecoder:
    """Decodes VDO sentences, and VDM sentences with the own ship's MMSI."""

    def __init__(self, mmsi: str | None) -> None:
        self._mmsi = int(mmsi) if mmsi else None
        self._parts: dict[tuple[str, ...], list[str]] = {}

    def _payload(self, sentence: Sentence) -> str | None:
        """The whole message, once its last part has come."""
        _, count, part, sequence, channel, payload = sentence.fields[:6]
        if count == "1":
            return payload
        message = sentence.kind, count, sequence, channel
        parts = [] if part == "1" else self._parts.get(message, [])
        self._parts.pop(message, None)
        parts.append(payload)
        if str(len(parts)) != part:
            return None
        if part == count:
            return "".join(parts)
        if len(self._parts) >= _MAX_UNFINISHED:
            del self._parts[next(iter(self._parts))]
        self._parts[message] = parts
        return None

    def values(self, sentence: Sentence) -> Values:
        """The telemetry in a sentence. Raises ValueError, with the cause to count it under."""
        if sentence.kind == "VDM" and self._mmsi is None:
            raise ValueError(OTHER_SHIPS)
        if not (payload := self._payload(sentence)):
            return {}
        import pyais

        try:
            report: dict[str, Any] = pyais.decode(f"!AIVDM,1,1,,A,{payload},0*00").asdict()
        except Exception:  # pyais raises built-in errors as well as its own
            raise ValueError("AIS sentences that can't be read") from None
        kind = report["msg_type"]
        if self._mmsi is not None and report["mmsi"] != self._mmsi:
            raise ValueError(OTHER_SHIPS)
        if kind not in (5, *_POSITION_TYPES):
            return {}
        if len(payload) < _LEAST_CHARACTERS.get(kind, 28):
            raise ValueError("AIS sentences that can't be read")
        if kind == 5:
            return {"draught_m": report["draught"]} if report["draught"] else {}
        # Each field has a code, just past its range, for "not available".
        values = {
            field: float(report[name])
            for field, name, limit in (
                ("sog_kn", "speed", 63 if kind == 27 else 102.2),
                ("cog_deg", "course", 360),
                ("heading_deg", "heading", 360),
            )
            if report.get(name) is not None and report[name] < limit
        }
        if abs(report["lat"]) <= 90 and abs(report["lon"]) <= 180:
            values |= {"lat": report["lat"], "lon": report["lon"]}
        return values
