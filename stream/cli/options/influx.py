"""The options of every command that writes to InfluxDB."""

import ssl
from pathlib import Path
from typing import Annotated

from typer import Option

from stream.cli.options.connection import secret
from stream.cli.options.groups import option_group
from stream.shore.sink.influx import InfluxSettings
from twin.errors import InputError


def _influx(
    influx_url: Annotated[
        str | None, Option(help="Store in this InfluxDB 2, like http://127.0.0.1:8086.")
    ] = None,
    influx_org: Annotated[str, Option(help="InfluxDB's organization.")] = InfluxSettings.org,
    influx_bucket: Annotated[str, Option(help="A bucket that exists.")] = InfluxSettings.bucket,
    influx_token_file: Annotated[
        Path | None, Option(help="Holds a token that may write. Or set SHIPTWIN_INFLUX_TOKEN.")
    ] = None,
    influx_ca_file: Annotated[Path | None, Option(help="InfluxDB's CA, as PEM.")] = None,
) -> InfluxSettings | None:
    if not influx_url:
        return None
    ca_file = str(influx_ca_file) if influx_ca_file else None
    try:
        ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"can't load {ca_file}: {error}") from None
    token = secret("SHIPTWIN_INFLUX_TOKEN", influx_token_file) or ""
    return InfluxSettings(influx_url, influx_org, influx_bucket, token, ca_file)


with_influx = option_group("influx", _influx)
"""Decorates a command that takes `influx: Influx | None`, and gives it the options above."""
