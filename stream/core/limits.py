"""The limits on inputs, each well above real use, and the settings that a user may change."""

from dataclasses import dataclass

MAX_MESSAGE_BYTES = 1 << 20  # Kafka's own default
MAX_NESTING = 32  # a GeoJSON multipolygon in an order is 8 deep
MAX_BATCH_SAMPLES = 20_000  # about as many of the smallest useful samples as fit in a message
YEARS = range(1900, 2200)

# Telemetry that came before its ship file: over a week of one-minute samples for each ship.
MAX_HELD_BYTES_PER_SHIP = 4 << 20
MAX_HELD_BYTES = 64 << 20
MAX_HOLD_S = 7 * 86_400.0


@dataclass(frozen=True)
class Settings:
    """The core's settings. A sample may be `max_age_s` late, and a ship silent `silence_s`."""

    advice_interval_s: float = 900.0
    scenarios: int = 30
    max_age_s: float = 7 * 86_400.0
    silence_s: float = 1800.0
    max_ships: int = 20_000  # for each partition
