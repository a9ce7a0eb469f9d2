"""`shiptwin up`."""

import os
import secrets
import signal
import socket
import sys
import threading
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Option

from stream.bus.broker import free_port
from stream.cli.options.arguments import address
from stream.cli.supervisor import Child
from stream.inputs.fetch.providers import provider_named
from stream.inputs.forecasts.selection import CropArea
from stream.output.logs import start_logging
from stream.shore.web.access import sign_in_link
from twin.errors import InputError

POLL_S = 0.25
# The page's quotes use the twins in the checkpoints, which should be fresh.
_DEFAULTS = {"SHIPTWIN_LOG_LEVEL": "warning", "SHIPTWIN_CHECKPOINT_INTERVAL_S": "10"}
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def command(
    data: Annotated[Path, Option(help="The folder for all that is kept.")] = Path("shiptwin-data"),
    port: Annotated[int, Option(min=1, max=65535, help="The broker's, on loopback.")] = 9092,
    http: Annotated[str, Option(help="HOST:PORT for the fleet page.")] = "127.0.0.1:8080",
    fetch: Annotated[
        str | None, Option(metavar="SOURCE", help="Download forecasts too: gfs or ecmwf.")
    ] = None,
    area: Annotated[
        str | None, Option(metavar="S,W,N,E", help="Crop those forecasts to this box.")
    ] = None,
) -> None:
    """Run a broker, a worker and the fleet page, and start again any that dies.

    The SHIPTWIN_ variables of `serve`, `web`, `fetch` and `notify` apply. With SHIPTWIN_RECIPIENTS,
    alerts are sent too.
    """
    host, page_port = address(http)
    if fetch:
        provider_named(fetch)
    if area:
        CropArea.parse(area)
    for taken in (("127.0.0.1", port), (host, page_port)):
        _check_free(*taken)
    data.mkdir(parents=True, exist_ok=True)
    own_token = not os.environ.get("SHIPTWIN_OPERATOR_TOKEN")
    token = _token(data / "operator-token") if own_token else os.environ["SHIPTWIN_OPERATOR_TOKEN"]
    environment = {**_DEFAULTS, **os.environ, "SHIPTWIN_OPERATOR_TOKEN": token}
    environment.pop("SHIPTWIN_HTTP", None)
    broker, probes = ["--broker", f"127.0.0.1:{port}"], f"127.0.0.1:{free_port()}"
    services: list[list[object]] = [
        ["serve", *broker, "--data", data / "worker", "--http", probes],
        ["web", *broker, "--http", http],
    ]
    if fetch:
        crop = ["--area", area] if area else []
        services.append(["fetch", *broker, "--source", fetch, "--to", data / "forecasts", *crop])
    if os.environ.get("SHIPTWIN_RECIPIENTS") or os.environ.get("SHIPTWIN_RECIPIENTS_FILE"):
        services.append(["notify", *broker])

    start_logging()
    stop, children = threading.Event(), list[Child]()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: stop.set())

    def supervise(until: Callable[[], bool], starting: bool = True) -> bool:
        while not (stop.wait(POLL_S) or until()):
            for child in children:
                child.keep_running(starting)
        return not stop.is_set()

    shown = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    page = f"http://{shown}:{page_port}/"
    try:
        print("Starting. On a new machine this takes a few minutes.", file=sys.stderr)
        children.append(Child(["broker", "--port", port, "--data", data / "kafka"], environment))
        if supervise(until=lambda: _listening(port)):
            children += (Child(arguments, environment) for arguments in services)
        if supervise(until=lambda: _ready(page) and _ready(f"http://{probes}/")):
            print(f"Shiptwin is up, with its data in {data}. Ctrl-C stops it.", file=sys.stderr)
            print(sign_in_link(page, token) if own_token else page, flush=True)
            supervise(until=lambda: False, starting=False)
    finally:
        print("Stopping.", file=sys.stderr)
        for child in reversed(children):  # the broker last, since the worker has yet to checkpoint
            child.stop()


def _check_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise InputError(
            f"can't listen on {host}:{port} ({os.strerror(error.errno or 0)}). Is Shiptwin up "
            "already? Otherwise choose another --port or --http"
        ) from None


def _token(path: Path) -> str:
    """The token in `path`, which is made at the first start so that the link stays the same."""
    path.touch(mode=0o600)
    if not path.read_text().strip():
        path.write_text(secrets.token_urlsafe(24))
    return path.read_text().strip()


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _ready(url: str) -> bool:
    try:
        with _DIRECT.open(f"{url}readyz", timeout=2):
            return True
    except OSError:
        return False
