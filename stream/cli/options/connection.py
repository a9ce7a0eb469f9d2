"""The options of every command that talks to Kafka."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

from stream.bus.connection import Bus
from stream.cli.options.groups import option_group
from twin.errors import InputError


def secret(variable: str, file: Path | None) -> str | None:
    """The text of `file`, or else of the environment `variable`. None if there is neither.

    Secrets are never flags, since a flag shows in `ps`.
    """
    if file is not None:
        return file.read_text(encoding="utf-8-sig").rstrip("\r\n")
    return os.environ.get(variable) or None


def _bus(
    broker: Annotated[str, Option(help="HOST:PORT, or several with commas.")] = "127.0.0.1:9092",
    topic_prefix: Annotated[str, Option(help="Put before every topic and group name.")] = "",
    tls: Annotated[bool, Option(help="Connect with TLS. Implied by the files below.")] = False,
    tls_ca_file: Annotated[Path | None, Option(help="The broker's CA, as PEM.")] = None,
    tls_cert_file: Annotated[Path | None, Option(help="A client certificate, as PEM.")] = None,
    tls_key_file: Annotated[Path | None, Option(help="That certificate's key.")] = None,
    sasl_mechanism: Annotated[str, Option(help="PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512.")] = "PLAIN",
    sasl_username: Annotated[str | None, Option(help="Log in with SASL as this user.")] = None,
    sasl_password_file: Annotated[
        Path | None, Option(help="Holds the password. Or set SHIPTWIN_SASL_PASSWORD.")
    ] = None,
    replication_factor: Annotated[
        int | None, Option(min=1, help="For topics that are created. Default: up to 3.")
    ] = None,
) -> Bus:
    password = secret("SHIPTWIN_SASL_PASSWORD", sasl_password_file)
    if sasl_username and not password:
        raise InputError("--sasl-username needs SHIPTWIN_SASL_PASSWORD or --sasl-password-file")
    return Bus(
        broker=broker,
        prefix=topic_prefix,
        tls=tls or bool(tls_ca_file or tls_cert_file),
        ca_file=tls_ca_file,
        cert_file=tls_cert_file,
        key_file=tls_key_file,
        mechanism=sasl_mechanism.upper(),
        username=sasl_username,
        password=password,
        replication_factor=replication_factor,
    )


with_bus = option_group("bus", _bus)
"""Decorates a command that takes `bus: Bus`, and gives it the options above instead."""
