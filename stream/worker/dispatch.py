"""Keeps the solvers busy: advice first, shard by shard in turn, and refits when there is time."""

import asyncio
import logging
import weakref
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from operator import methodcaller
from time import monotonic

from control.request import Request
from stream.core.fleet import Fleet, SolveTask
from stream.core.solving import NoSolution, Solution
from stream.worker import jobs
from stream.worker.shard import Shard, WorkerContext
from stream.worker.slow_lane import SLOW_CPU_S, Job, SlowLane
from stream.worker.solver import SolverFailed, SolverProcess
from twin.sea.sea import Sea

log = logging.getLogger(__name__)

# A shard with a backlog gets this long to read it, since advice for an old step is of no use.
CATCH_UP_S = 1.0
POLL_S = 0.5
SLOW_WORK_TIMEOUT_S = 600.0  # a refit, a slow search, or compiling on a new machine
_NO_SEA = Sea()


class Dispatcher:
    """Takes requests and refits from the shards' fleets, and returns their results."""

    def __init__(self, shards: Mapping[int, Shard], context: WorkerContext) -> None:
        self.asked = self.answered = 0  # requests for advice
        self._shards, self._context = shards, context
        self._options = context.options
        self._solvers = [SolverProcess() for _ in range(self._options.solvers)]
        self._slow_lane = SlowLane(self._solve)
        self._fallbacks: deque[tuple[Job, str]] = deque()  # each with its cause
        self._failed_once: set[str] = set()  # one failure may be no fault of the ship's
        self._turn = 0
        self._background = asyncio.Lock()  # one such job at a time leaves solvers free for advice
        self._charted = False

    async def run(self) -> None:
        """Runs every solver until it is cancelled."""
        try:
            async with asyncio.TaskGroup() as tasks:
                for index in range(len(self._solvers)):
                    tasks.create_task(self._run_solver(index))
        finally:
            self._slow_lane.stop()
            for solver in self._solvers:
                solver.stop()

    async def _run_solver(self, index: int) -> None:
        work = self._context.work
        while True:
            solver = self._solvers[index]
            if not solver.alive:
                await self._warm(solver)
            if not self._charted and len(self._solvers) > 1:
                await self._do_background_job(solver)
            work.clear()
            if not (await self._advise_one(index) or await self._do_background_job(solver)):
                with suppress(TimeoutError):
                    await asyncio.wait_for(work.wait(), POLL_S)

    async def _warm(self, solver: SolverProcess, chart: bool = False) -> None:
        scenarios = self._options.settings.scenarios
        try:
            await solver.call(SLOW_WORK_TIMEOUT_S, jobs.warm_up, scenarios, chart)
        except SolverFailed as error:
            log.error("a solver did not warm up: %s", error)
            await asyncio.sleep(1)

    def _fleets(self) -> list[tuple[Shard, Fleet]]:
        ready = [
            (shard, fleet)
            for shard in self._shards.values()
            if (fleet := shard.fleet)
            and (shard.behind_since is None or monotonic() - shard.behind_since > CATCH_UP_S)
        ]
        self._turn = (self._turn + 1) % max(len(ready), 1)
        return sorted(ready[self._turn :] + ready[: self._turn], key=lambda pair: -pair[1].urgency)

    async def _advise_one(self, index: int) -> bool:
        """Does the most urgent piece of work for an advice. False if there was none."""
        if self._fallbacks:
            await self._fall_back(self._solvers[index], *self._fallbacks.popleft())
            return True
        for shard, fleet in self._fleets():
            if due := fleet.next_pressing_refit():
                await self._refit(self._solvers[index], shard, fleet, *due)
                return True
            if task := fleet.next_request():
                job = self._job(shard, fleet, task)
                if not self._slow_lane.accept(job):
                    await self._advise(index, job)
                return True
        return False

    def _job(self, shard: Shard, fleet: Fleet, task: SolveTask) -> Job:
        def deliver(result: Solution | NoSolution) -> None:
            self.answered += 1
            self._context.metrics.answered(result)
            if shard.fleet is fleet:
                shard.publish(fleet.deliver(task, result))

        def fall_back(job: Job, cause: str) -> None:
            self._fallbacks.append((job, cause))
            self._context.work.set()

        def ask_again() -> None:
            if shard.fleet is fleet:
                fleet.advise_again(task.request.ship.id)

        self.asked += 1
        # On a new machine, a solve may have to wait for the chart to be derived.
        timeout_s = self._options.solve_timeout_s if self._charted else SLOW_WORK_TIMEOUT_S
        request = replace(task.request, sea=_NO_SEA)
        return Job(request, timeout_s, deliver, fall_back, ask_again, monotonic())

    async def _advise(self, index: int, job: Job) -> None:
        """Solves on this solver, unless the solve turns out slow and the slow lane is free."""
        solver, ship_id = self._solvers[index], job.request.ship.id
        search = asyncio.create_task(self._solve(solver, job.request))
        try:
            if await self._turns_out_slow(solver, job, search):
                self._solvers[index] = self._slow_lane.take_over(job, solver, search)
                return
        except asyncio.CancelledError:
            search.cancel()
            raise
        if timed_out := search.cancel():
            solver.stop()
            self._context.metrics.solver_failures.inc()
        elif not search.exception():
            self._failed_once.discard(ship_id)
            job.deliver(search.result())
            return
        cause = job.overdue if timed_out else str(search.exception())
        log.error("planning for ship %r: %s", ship_id, cause)
        if timed_out or ship_id in self._failed_once:
            self._slow_lane.enrol(job.request)
        self._failed_once.add(ship_id)
        job.fall_back(job, cause)

    async def _turns_out_slow(self, solver: SolverProcess, job: Job, search: asyncio.Task) -> bool:
        """Waits until `search` ends or times out, or else should move to the slow lane."""
        charted, half_way_cpu_s = self._charted, 0.0
        while (left_s := job.started_s + job.timeout_s - monotonic()) > 0:
            if (await asyncio.wait([search], timeout=min(POLL_S, left_s)))[0]:
                return False
            if left_s > job.timeout_s / 2:
                half_way_cpu_s = solver.call_cpu_s
            if charted and solver.call_cpu_s > SLOW_CPU_S and self._slow_lane.idle:
                return True
        # On a busy machine a solve may time out with little CPU. One that hangs uses none.
        return self._slow_lane.idle and solver.call_cpu_s > half_way_cpu_s

    async def _solve(self, solver: SolverProcess, request: Request) -> Solution | NoSolution:
        metrics, started_s = self._context.metrics, monotonic()
        try:
            result = await self._call(solver, SLOW_WORK_TIMEOUT_S, request, None)
        except SolverFailed:
            metrics.solver_failures.inc()
            raise
        metrics.solved(monotonic() - started_s)
        return result

    async def _fall_back(self, solver: SolverProcess, job: Job, cause: str) -> None:
        try:
            job.deliver(await self._call(solver, job.timeout_s, job.request, cause))
        except SolverFailed as error:
            job.deliver(NoSolution(str(error)))

    async def _call(
        self, solver: SolverProcess, timeout_s: float, request: Request, failure: str | None
    ) -> Solution | NoSolution:
        if not solver.alive:
            await self._warm(solver)
        sea = self._context.weather.shared  # held here until the solver has done with it
        if solver.sea is None or solver.sea() is not sea:
            await solver.call(SLOW_WORK_TIMEOUT_S, jobs.use_sea, sea)
            solver.sea = weakref.ref(sea)
        return await solver.call(timeout_s, jobs.solve, request, self._options.bathymetry, failure)

    async def _do_background_job(self, solver: SolverProcess) -> bool:
        """Derives the chart, or else refits one model. False if there was nothing to do."""
        if self._background.locked():
            return False
        async with self._background:
            if self._charted:
                return await self._refit_one(solver)
            await self._warm(solver, chart=True)
            self._charted = True
            log.info("the chart is ready")
            return True

    async def _refit_one(self, solver: SolverProcess) -> bool:
        for shard, fleet in self._fleets():
            if due := fleet.next_refit():
                await self._refit(solver, shard, fleet, *due)
                return True
        return False

    async def _refit(
        self, solver: SolverProcess, shard: Shard, fleet: Fleet, ship_id: str, refit: object
    ) -> None:
        try:
            result = await solver.call(SLOW_WORK_TIMEOUT_S, methodcaller("run"), refit)
        except SolverFailed as error:
            log.error("refitting a model of ship %r: %s", ship_id, error)
            result = None
        if shard.fleet is fleet:
            fleet.adopt(ship_id, result)
