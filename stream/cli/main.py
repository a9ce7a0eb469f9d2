"""The entry point. It imports only the subcommand asked for, so each starts quickly."""

import atexit
import gc
import importlib
import os
import sys

import typer

from twin.errors import InputError

GC_ALLOCATIONS = 50_000  # between two collections of young objects. Python's default is 700

COMMANDS = {
    "demo": "Sail a simulated ship on the service's advice",
    "plan": "Plan one voyage",
    "twin": "Report what a ship burns, and when to clean her",
    "backtest": "Score the twin on a log",
    "weather": "Say what forecast files hold",
    "chart": "Say what the chart holds, and download finer layers",
    "replay": "Run the service's logic on recorded messages, with no broker",
    "up": "Run a broker, a worker and the fleet page, until it is stopped",
    "broker": "Run a one-node Apache Kafka on loopback",
    "serve": "Run one worker",
    "warm-up": "Compile and derive the chart ahead of the first run",
    "reshard": "Cut the fleet into more shards, for more workers",
    "send": "Publish ship files, orders, routes, logs and forecasts",
    "command": "Retract samples, reset a ship, relearn, or resume a voyage",
    "feed": "Watch a folder, and publish the forecasts that arrive in it",
    "fetch": "Download forecasts from NOAA or ECMWF, to a folder or onto the bus",
    "map": "Draft a map of a log's columns",
    "export": "Write an advice's route as RTZ or GPX",
    "gateway": "Run on board: read the instruments, spool, and send",
    "watch": "Show the fleet's advice and alerts live",
    "web": "Serve the fleet page",
    "notify": "Send alerts by mail, webhook or chat",
    "sink": "Store what is on the bus in InfluxDB",
    "report": "Write the report of one voyage",
    "savings": "Say what the advice saved, by voyage and for the fleet",
}


def _overview() -> str:
    rows = "".join(f"  {name:<11}{purpose}\n" for name, purpose in COMMANDS.items())
    return (
        f"Usage: shiptwin COMMAND [OPTIONS]\n\n{rows}\n"
        "`shiptwin COMMAND --help` lists a command's options. Each is also an environment\n"
        "variable: --topic-prefix is SHIPTWIN_TOPIC_PREFIX."
    )


def _run(name: str, arguments: list[str]) -> None:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command(name)(importlib.import_module(f"stream.cli.{name.replace('-', '_')}").command)
    command = typer.main.get_command(app)
    for parameter in command.params:
        flag = next((text for text in parameter.opts if text.startswith("--")), None)
        if flag and not parameter.envvar:
            parameter.envvar = "SHIPTWIN_" + flag[2:].replace("-", "_").upper()
    command.main(arguments, prog_name=f"shiptwin {name}")


def main() -> None:
    """Runs the subcommand named on the command line. Bad input ends in a message, not a trace."""
    # The arrays here are small, and a thread pool for each library costs more than it gives.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Imports make many objects and little garbage, and at exit there is no memory to win back.
    gc.set_threshold(GC_ALLOCATIONS)
    atexit.register(gc.freeze)
    name, *arguments = sys.argv[1:] or ["--help"]
    try:
        if name in ("--help", "-h"):
            print(_overview())
        elif name == "--version":
            from importlib.metadata import version

            print(version("shiptwin"))
        elif name in COMMANDS:
            _run(name, arguments)
        else:
            raise InputError(f"no command {name!r}: use one of {', '.join(COMMANDS)}")
    except (InputError, OSError) as error:
        print(f"shiptwin: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
