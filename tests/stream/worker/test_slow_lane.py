import asyncio
from types import SimpleNamespace

from stream.core.fleet import Fleet
from stream.core.intake import admit
from stream.worker import jobs
from stream.worker.dispatch import Dispatcher
from stream.worker.forecasts import ForecastFollower
from stream.worker.metrics import Metrics
from stream.worker.options import WorkerOptions
from tests import slow_jobs
from tests.traffic import message, order, sample, ship_file, stamp, values


def test_a_slow_order_is_searched_once_while_its_neighbour_is_advised(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "solve", slow_jobs.solve)
    options = WorkerOptions(tmp_path, solvers=1, solve_timeout_s=8, bathymetry=tmp_path)
    weather, outputs = ForecastFollower(None, None, None), []
    fleet = Fleet(weather, options.settings)
    shard = SimpleNamespace(fleet=fleet, behind_since=None, publish=outputs.extend)
    context = SimpleNamespace(
        options=options, weather=weather, metrics=Metrics(), work=asyncio.Event()
    )
    dispatcher = Dispatcher({0: shard}, context)

    def send(value):
        for ship_input in admit(message(value)._replace(offset=-1))[0]:
            outputs.extend(fleet.receive(ship_input))

    async def until(condition):
        async with asyncio.timeout(300):
            while not (result := condition()):
                await asyncio.sleep(0.05)
        return result

    async def is_fallback(ship_id, minute):
        send(sample(minute, ship_id))
        wanted = (ship_id, stamp(minute))
        (advice,) = await until(
            lambda: [
                a for a in values(outputs, "ship.advice") if (a["ship_id"], a["as_of"]) == wanted
            ]
        )
        return "took over 8 s" in " ".join(advice["reasons"])

    async def run():
        running = asyncio.create_task(dispatcher.run())
        await until(lambda: dispatcher._charted)
        for ship_id in ("slow", "B"):
            send(ship_file(ship_id))
            send(order(ship_id))
        for minute in (0, 15, 30):
            assert await is_fallback("slow", minute)
            assert not await is_fallback("B", minute)
        (tmp_path / "go").touch()
        before = len(values(outputs, "ship.advice"))
        (renewed,) = await until(lambda: values(outputs, "ship.advice")[before:])
        assert renewed["ship_id"] == "slow" and "took over" not in " ".join(renewed["reasons"])
        assert (tmp_path / "resumed").read_text() == (tmp_path / "found").read_text()
        assert not await is_fallback("slow", 45)
        running.cancel()
        await asyncio.wait([running])

    asyncio.run(run())
    assert (tmp_path / "searches").read_text() == "x"
    assert len({each["message_id"] for each in values(outputs, "ship.advice")}) == 8
