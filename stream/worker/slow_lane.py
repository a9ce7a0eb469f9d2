"""One extra solver for ships whose plans take long, so that they don't delay the others."""

import asyncio
import logging
import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from time import monotonic

from control.order import Order
from control.request import Plan, Request
from stream.core.solving import NoSolution, Solution
from stream.worker.solver import SolverFailed, SolverProcess, SolverTimedOut

log = logging.getLogger(__name__)

SLOW_CPU_S = 5.0  # a solve that has used this much is slow. Usual ones take under a second
RETRY_S = 900.0  # after a solve that failed, or that found that the order can't be sailed


@dataclass
class Job:
    """One request for advice, with the callbacks that answer it."""

    request: Request
    timeout_s: float
    deliver: Callable[[Solution | NoSolution], None]
    fall_back: Callable[["Job", str], None]  # takes the cause
    ask_again: Callable[[], None]
    started_s: float

    @property
    def overdue(self) -> str:
        """The reason to give with the fallback if this job times out."""
        return f"the solver took over {self.timeout_s:g} s"


@dataclass
class _SlowShip:
    order: Order
    searching: bool = False
    plan: Plan | None = None  # found after its advice had to go out
    asked_again: bool = False
    failure: NoSolution | None = None
    retry_at_s: float = 0.0


class SlowLane:
    """Runs route searches that are slow on a solver of their own.

    The ship gets the fallback meanwhile, and then an advice from the plan that was found.
    """

    def __init__(self, solve: Callable[[SolverProcess, Request], Awaitable[Solution | NoSolution]]):
        self._solve = solve
        self._solver = SolverProcess()  # it starts at its first call
        self._turn = asyncio.Lock()
        self._ships: dict[str, _SlowShip] = {}
        self._tasks: set[asyncio.Task] = set()

    @property
    def idle(self) -> bool:
        """Whether no search is running or waiting here."""
        return not self._tasks

    def enrol(self, request: Request) -> None:
        """Marks the request's ship as slow, until a solve is quick or her order changes."""
        self._ships[request.ship.id] = _SlowShip(request.order)

    def accept(self, job: Job) -> bool:
        """Takes on the job and returns True if its ship is marked as slow."""
        ship = self._ships.get(job.request.ship.id)
        if ship is None or ship.order != job.request.order:
            self._ships.pop(job.request.ship.id, None)
            return False
        if ship.plan is not None:
            job.request, ship.plan = replace(job.request, previous=ship.plan), None
        if ship.searching:
            job.fall_back(job, job.overdue)
        elif ship.failure is None or monotonic() >= ship.retry_at_s:
            self._start(job, None)
        elif ship.failure.order_at_fault:
            job.deliver(ship.failure)
        else:
            job.fall_back(job, ship.failure.reason)
        return True

    def take_over(self, job: Job, solver: SolverProcess, search: asyncio.Task) -> SolverProcess:
        """While `idle`, takes a running `search` with its solver, and returns another solver."""
        log.warning("planning for ship %r is slow, and goes on aside", job.request.ship.id)
        spare, self._solver = self._solver, solver
        self.enrol(job.request)
        self._start(job, search)
        return spare

    def stop(self) -> None:
        """Cancels every search, and kills the solver."""
        for task in self._tasks:
            task.cancel()
        self._solver.stop()

    def _start(self, job: Job, search: asyncio.Task | None) -> None:
        ship = self._ships[job.request.ship.id]
        ship.searching, ship.failure = True, None
        task = asyncio.create_task(self._run(job, ship, search))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _run(self, job: Job, ship: _SlowShip, search: asyncio.Task | None) -> None:
        overdue = False

        def time_out() -> None:
            nonlocal overdue
            overdue = True
            job.fall_back(job, job.overdue)

        left_s = job.started_s + job.timeout_s - monotonic()
        timer = asyncio.get_running_loop().call_later(left_s, time_out)
        try:
            async with self._turn:
                result = await (search or self._solve(self._solver, job.request))
                quick = search is None and self._solver.call_cpu_s < SLOW_CPU_S
        except SolverFailed as error:
            log.error("planning for ship %r: %s", job.request.ship.id, error)
            wait_s = math.inf if isinstance(error, SolverTimedOut) else RETRY_S
            ship.failure, ship.retry_at_s = NoSolution(str(error)), monotonic() + wait_s
            if not overdue:
                job.fall_back(job, str(error))
            return
        finally:
            timer.cancel()
            ship.searching = False
        if isinstance(result, NoSolution):
            ship.failure, ship.retry_at_s = result, monotonic() + RETRY_S
        elif overdue:
            ship.plan = result.plan
            if not ship.asked_again:  # only once, since that solve may be overdue too
                ship.asked_again = True
                job.ask_again()
        if not overdue:
            if quick and self._ships.get(job.request.ship.id) is ship:
                del self._ships[job.request.ship.id]
            job.deliver(result)
