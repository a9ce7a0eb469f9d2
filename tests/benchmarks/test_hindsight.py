import numpy as np
import pytest

from benchmarks.trials import hindsight
from benchmarks.trials.voyages import SETS, ship_of, voyage
from control.order import Position
from stream.simulator import laws
from stream.simulator.staging import staged
from twin.sea.field import Cycle, Field
from twin.units import HOUR_S


def test_hindsight_rounds_a_wall_of_waves_for_what_the_detour_must_cost(bulker):
    lat, lon = np.arange(-4, 4.01, 0.05), np.arange(-35, -24.99, 0.05)
    wall = (abs(lat) < 1.01)[:, None] & (abs(lon + 30) < 0.26)
    values = {"wind_u_ms": 0.0, "wind_v_ms": 0.0, "wave_height_m": 12.0 * wall}
    times_s = HOUR_S * np.arange(0, 80, 20)
    truth = Cycle(0, [Field(name, times_s, lat, lon, each) for name, each in values.items()])
    ends = Position(0.0, -34.0), Position(0.0, -26.0)
    passage = staged(bulker, 0.0, 0.0, ends, 0.0, 44 * HOUR_S, [truth])

    path = hindsight.search(passage, passage.deadline_s)
    wake = hindsight.sailed(passage, path, passage.deadline_s)

    by_corners_nm = 60 * (2 * np.hypot(3.7, 1.05) + 0.6)
    power_kw = np.interp(by_corners_nm / 44, passage.laws.calm_kn, passage.laws.power_kw)
    fuel_t = 44 * laws.fuel_kg_h(passage.laws, power_kw) / 1000
    assert wake.arrival_s == pytest.approx(passage.deadline_s, abs=10)
    assert wake.hours_over_limits(passage) == 0
    assert wake.fuel_t(passage) == pytest.approx(fuel_t, rel=0.005)


@pytest.mark.usefixtures("data")
def test_each_voyage_is_fixed_by_its_name_and_no_tuning_ship_is_held_out():
    first, again, other = map(voyage, ("storm-01", "storm-01", "storm-02"))
    assert not set(map(ship_of, SETS["tuning"])) & set(map(ship_of, SETS["held-out"]))
    assert (first.order, first.fouling) == (again.order, again.fouling)
    assert first.order != other.order and first.fouling != other.fouling
