"""Live sources as streams of lines. Each comes back by itself after a fault."""

import asyncio
import logging
import os
import re
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from functools import partial
from ipaddress import IPv4Address
from urllib.parse import SplitResult, parse_qs, urlsplit

import aiohttp

from stream.inputs.decoding.diagnostics import quoted
from twin.errors import InputError

log = logging.getLogger(__name__)

RETRY_S = 2.0
STALL_S = 60.0  # a cable pulled out of a switch closes no connection
MAX_LINE_BYTES = 1 << 20
NMEA_BAUD = 4800
_SUBSCRIBE = b'{"context":"vessels.self","subscribe":[{"path":"*"}]}\r\n'
_FORMS = "tcp://HOST:PORT, udp://HOST:PORT, serial:DEVICE?baud=N, ws://HOST:PORT, or a file"

Link = Callable[[], AsyncIterator[bytes]]


async def _tcp(host: str, port: int) -> AsyncIterator[bytes]:
    reader, writer = await asyncio.wait_for(asyncio.open_connection(host, port), STALL_S)
    try:
        while chunk := await asyncio.wait_for(reader.read(1 << 16), STALL_S):
            if chunk.startswith(b"{") and b'"roles"' in chunk:  # a Signal K server's greeting
                writer.write(_SUBSCRIBE)
            yield chunk
    finally:
        writer.close()


def _join_group(receiver: socket.socket, host: str, interface: str) -> None:
    """Joins `host` if it is an IPv4 multicast group, on the network card with that address."""
    with suppress(ValueError):  # a host's name
        if (group := IPv4Address(host)).is_multicast:
            request = group.packed + socket.inet_aton(interface)
            receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)


async def _udp(host: str, port: int, interface: str) -> AsyncIterator[bytes]:
    with socket.socket(
        socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
    ) as receiver:
        receiver.setsockopt(
            socket.SOL_SOCKET, socket.SO_REUSEADDR, 1
        )  # a chart plotter listens too
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        receiver.setblocking(False)
        receiver.bind((host, port))
        _join_group(receiver, host, interface)
        while True:
            yield await asyncio.get_running_loop().sock_recv(receiver, 1 << 16) + b"\n"
            await asyncio.sleep(0)


async def _serial(device: str, baud: int) -> AsyncIterator[bytes]:
    import serial

    with serial.Serial(device, baud, timeout=0.2) as port:
        while True:
            yield await asyncio.to_thread(port.read, 4096)


async def _websocket(address: SplitResult) -> AsyncIterator[bytes]:
    path = address.path if address.path.strip("/") else "/signalk/v1/stream"
    url = address._replace(path=path, query=address.query or "subscribe=self").geturl()
    token = os.environ.get("SHIPTWIN_SIGNALK_TOKEN")
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    async with (
        aiohttp.ClientSession(headers=headers) as session,
        session.ws_connect(url, heartbeat=STALL_S / 2) as stream,
    ):
        async for message in stream:
            if message.type is aiohttp.WSMsgType.TEXT:
                yield " ".join(message.data.splitlines()).encode() + b"\n"


def link_to(source: str) -> Link | None:
    """A function that opens a socket or serial `source`, or None if `source` names a file."""
    if not re.match(r"\w+://|serial:|/dev/(tty|cu\.|serial/|pts/)|COM\d+(\?|$)", source):
        return None
    try:
        address = urlsplit(source)
        host, port = address.hostname, address.port
        if address.scheme in ("serial", ""):
            baud = int(parse_qs(address.query).get("baud", [str(NMEA_BAUD)])[0])
            if baud > 0:
                return partial(_serial, address.netloc + address.path, baud)
        elif address.scheme in ("ws", "wss") and host:
            return partial(_websocket, address)
        elif address.scheme == "tcp" and port:
            return partial(_tcp, host or "127.0.0.1", port)
        elif address.scheme == "udp" and port:
            interface = IPv4Address(parse_qs(address.query).get("interface", ["0.0.0.0"])[0])
            return partial(_udp, host or "127.0.0.1", port, str(interface))
    except ValueError:
        pass
    raise InputError(f"{quoted(source)} is no source: give {_FORMS}")


async def lines_from(name: str, link: Link) -> AsyncIterator[list[str]]:
    """Yields batches of whole lines from a link for ever, and reconnects when it fails."""
    complaint = ""
    while True:
        rest = b""
        try:
            async for chunk in link():
                *lines, rest = re.split(rb"[\r\n]", rest[:MAX_LINE_BYTES] + chunk)
                if complaint and lines:
                    log.info("%s is back", name)
                    complaint = ""
                yield [line.decode(errors="replace") for line in lines if line]
            cause = "the connection was closed"
        except (OSError, aiohttp.ClientError) as error:
            cause = str(error) or "it is silent"
        if cause != complaint:
            log.warning("%s: %s. Trying again", name, complaint := cause)
        await asyncio.sleep(RETRY_S)
