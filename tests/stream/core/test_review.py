import numpy as np

from stream.core.loop import Loop
from stream.core.solving import solve_or_fall_back
from tests.forecasts import cycle
from tests.traffic import message, order, sample, ship_file

LAT, LON = np.arange(20.0, 56), np.arange(-50.0, 0)


def forecast(issued_h, heights_m):
    """`heights_m` is by latitude."""
    heights = np.interp(LAT, list(heights_m), list(heights_m.values()))[:, None]
    values = {"wind_u_ms": 5, "wind_v_ms": 0, "wave_height_m": heights, "wave_period_s": 9}
    return cycle(issued_h, range(0, 145, 12), LAT, LON, **values)


def test_only_the_ships_that_a_cycle_affects_are_solved_and_the_endangered_first():
    loop, lats = Loop(), {"same": 27, "calmer": 34, "stormier": 41, "rougher": 48}
    loop.weather.take(forecast(0, {0: 3}))
    for ship_id, lat in lats.items():
        loop.send(message(ship_file(ship_id)))
        loop.send(message(order(ship_id, destination={"lat": lat, "lon": -45})))
        loop.send(message(sample(0, ship_id, lat=lat, lon=-34)))

    def solved_after(new):
        loop.weather.take(new)
        loop.fleet.forecast_changed()
        while task := loop.fleet.next_request():
            loop.fleet.deliver(task, solve_or_fall_back(task.request))
            yield task.request.ship.id

    changes = {30: 3.1, 32: 1, 36: 1, 39: 7, 43: 7, 46: 4}
    assert list(solved_after(forecast(1, changes))) == ["stormier", "rougher", "calmer"]
    # Small changes add up, since each is measured from the forecast that the plan was made on.
    creeping = [list(solved_after(forecast(2 + n, changes | {30: 3.1 + n / 10}))) for n in range(4)]
    assert "same" not in creeping[0] and any("same" in ships for ships in creeping)
