"""Keeps the solvers busy: advice first, shard by shard in turn, and refits when there is time."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from operator import methodcaller
from time import monotonic

from stream.core.answer import Answer, NoAnswer
from stream.core.fleet import Fleet, Question
from stream.worker import jobs
from stream.worker.shard import Shard, WorkerContext
from stream.worker.solver import SolverFailed, SolverProcess
from twin.sea.sea import Sea

log = logging.getLogger(__name__)

# A shard with a backlog gets this long to read it, since advice for an old step is of no use.
PATIENCE_S = 1.0
# A ship whose solve hung or killed a solver gets the fallback for this many timeouts.
PENALTY_TIMEOUTS = 15
SLOW_WORK_TIMEOUT_S = 600.0  # a refit, or compiling on a new machine
_NO_SEA = Sea()


class Dispatcher:
    def __init__(self, shards: Mapping[int, Shard], context: WorkerContext) -> None:
        self._shards, self._context = shards, context
        self._options = context.options
        self._turn = 0
        self._penalties: dict[str, tuple[float, str]] = {}  # by ship: until when, and why
        self._chore = asyncio.Lock()  # one at a time, so the other solvers stay free for advice
        self._charted = False

    async def run(self) -> None:
        """Runs one solver. Start it as often as there are to be solvers."""
        solver, work = SolverProcess(), self._context.work
        try:
            while True:
                if not solver.alive:
                    await self._warm(solver)
                if not self._charted and self._options.solvers > 1:
                    await self._do_chore(solver)
                work.clear()
                if not (await self._advise_one(solver) or await self._do_chore(solver)):
                    with suppress(TimeoutError):
                        await asyncio.wait_for(work.wait(), PATIENCE_S / 2)
        finally:
            solver.stop()

    async def _warm(self, solver: SolverProcess, chart: bool = False) -> None:
        scenarios = self._options.settings.scenarios
        try:
            await solver.call(SLOW_WORK_TIMEOUT_S, jobs.warm_up, scenarios, chart)
        except SolverFailed as error:
            log.error("a solver did not warm up: %s", error)
            await asyncio.sleep(1)

    @property
    def _timeout_s(self) -> float:
        """On a new machine, a solve may have to wait for the chart to be derived."""
        return self._options.solve_timeout_s if self._charted else SLOW_WORK_TIMEOUT_S

    def _fleets(self) -> list[tuple[Shard, Fleet]]:
        ready = [
            (shard, fleet)
            for shard in self._shards.values()
            if (fleet := shard.fleet)
            and (shard.behind_since is None or monotonic() - shard.behind_since > PATIENCE_S)
        ]
        self._turn = (self._turn + 1) % max(len(ready), 1)
        # Advice that is owed comes before the review of a new forecast.
        return sorted(ready[self._turn :] + ready[: self._turn], key=lambda pair: not pair[1].owed)

    async def _advise_one(self, solver: SolverProcess) -> bool:
        for shard, fleet in self._fleets():
            if due := fleet.next_pressing_refit():
                await self._refit(solver, shard, fleet, *due)
                return True
            if question := fleet.next_request():
                result = await self._solve(solver, question)
                if shard.fleet is fleet:
                    shard.publish(fleet.deliver(question, result))
                return True
        return False

    async def _solve(self, solver: SolverProcess, question: Question) -> Answer | NoAnswer:
        metrics, ship_id = self._context.metrics, question.request.ship.id
        request = replace(question.request, sea=_NO_SEA)
        job = (request, self._context.weather.shared, self._options.bathymetry)
        until_s, failure = self._penalties.get(ship_id, (0.0, ""))
        if monotonic() >= until_s:
            self._penalties.pop(ship_id, None)
            started_s = monotonic()
            try:
                result = await solver.call(self._timeout_s, jobs.solve, *job, None)
            except SolverFailed as error:
                failure = str(error)
                log.error("planning for ship %r: %s", ship_id, failure)
                metrics.solver_failures.inc()
                if monotonic() - started_s >= self._timeout_s or until_s:
                    until_s = monotonic() + PENALTY_TIMEOUTS * self._timeout_s
                # One death may be no fault of this ship's, so it is only noted.
                self._penalties[ship_id] = (until_s or monotonic(), failure)
            else:
                metrics.solved(monotonic() - started_s, result)
                return result
        if not solver.alive:
            await self._warm(solver)
        metrics.fallbacks.inc()
        try:
            return await solver.call(self._timeout_s, jobs.solve, *job, failure)
        except SolverFailed as error:
            return NoAnswer(str(error))

    async def _do_chore(self, solver: SolverProcess) -> bool:
        if self._chore.locked():
            return False
        async with self._chore:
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
