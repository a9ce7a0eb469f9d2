"""The options of every command that runs the core."""

from typing import Annotated

from typer import Option

from stream.cli.options.groups import option_group
from stream.core.limits import Settings
from twin.units import DAY_S

_USUAL = Settings()


def _settings(
    advice_interval_min: Annotated[
        float, Option(min=0.01, max=1440, help="Ship time between routine advice.")
    ] = _USUAL.advice_interval_s / 60,
    scenarios: Annotated[
        int, Option(min=1, max=120, help="How many futures each plan is tried on.")
    ] = _USUAL.scenarios,
    max_age_days: Annotated[
        float, Option(min=0.01, max=3650, help="Refuse samples this far behind a ship's newest.")
    ] = _USUAL.max_age_s / DAY_S,
    silence_min: Annotated[
        float, Option(min=0.01, help="Raise an alert after this long with no telemetry.")
    ] = _USUAL.silence_s / 60,
    max_ships: Annotated[
        int, Option(min=1, help="The most ships in one partition.")
    ] = _USUAL.max_ships,
) -> Settings:
    return Settings(
        advice_interval_s=advice_interval_min * 60,
        scenarios=scenarios,
        max_age_s=max_age_days * DAY_S,
        silence_s=silence_min * 60,
        max_ships=max_ships,
    )


with_settings = option_group("settings", _settings)
"""Decorates a command that takes `settings: Settings`, and gives it the options above instead."""
