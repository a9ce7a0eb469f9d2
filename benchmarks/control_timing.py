"""Times `advise` in whichever release runs this file, for `benchmarks.control_speed`.

It uses only names that every release has. Its input is a pickle of plain data, written by that
benchmark, and its output one line of JSON.
"""

import json
import pickle
import sys
import time
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from control.advise import advise
from control.order import Order
from control.plan import Plan
from control.request import Request
from twin.prior import prior_performance
from twin.sample import Fix
from twin.sea.field import Cycle, Field
from twin.sea.sea import Sea
from twin.ship import Ship

ADVICE_S = 1800.0
PACE = 0.98  # the ship makes this share of the advised progress, so there is something to correct
REPEATS = 3


def sea_of(cycle: dict) -> Sea:
    sea = Sea([Cycle(cycle["issued_s"], [Field(*field) for field in cycle["fields"]])])
    sea.at(0.0, 0.0, 0.0)  # packs it, which is not the controller's work
    return sea


def first_request(voyage: dict) -> Request:
    ship, order = msgspec.convert(voyage["ship"], Ship), msgspec.convert(voyage["order"], Order)
    sea = sea_of(voyage["cycles"][0])
    return Request(ship, order, Fix(**voyage["fix"]), prior_performance(ship), sea)


def timed(request: Request) -> tuple[float, object, Plan]:
    began_s = time.process_time()
    advice, plan = advise(request)
    return 1000 * (time.process_time() - began_s), advice, plan


def sail(voyage: dict) -> list[tuple[float, bool]]:
    """Each advice's milliseconds, and whether it solved the program."""
    request, cycles, times = first_request(voyage), voyage["cycles"][1:], []
    while True:
        ms, advice, plan = timed(request)
        if advice.status == "arrived":
            return times
        now_s = request.fix.time_s
        times.append((ms, plan.solved_s == now_s))
        times_s, *places = np.transpose([(p.time.timestamp(), p.lat, p.lon) for p in advice.route])
        lat, lon = (float(np.interp(now_s + PACE * ADVICE_S, times_s, each)) for each in places)
        request = replace(
            request, fix=Fix(time_s=now_s + ADVICE_S, lat=lat, lon=lon), previous=plan
        )
        if cycles and cycles[0]["issued_s"] <= request.fix.time_s:
            request = replace(request, sea=sea_of(cycles.pop(0)))


def main() -> None:
    work = pickle.loads(Path(sys.argv[1]).read_bytes())
    crossings = {name: first_request(voyage) for name, voyage in work["crossings"].items()}
    for request in (*crossings.values(), first_request(work["voyages"][0])):
        advise(request)  # compiles, and builds the programs
    ms, solved = np.transpose([each for voyage in work["voyages"] for each in sail(voyage)])
    figures = {
        "An advice, median": np.median(ms),
        "An advice that solves, median": np.median(ms[solved > 0]),
        "An advice that solves, p99": np.percentile(ms[solved > 0], 99),
    }
    for name, request in crossings.items():
        figures[name] = np.median([timed(request)[0] for _ in range(REPEATS)])
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
