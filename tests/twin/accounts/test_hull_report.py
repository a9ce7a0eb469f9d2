import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.twin_cleanings import measured
from stream.inputs.log import read_log
from stream.inputs.ship_file import read_ship
from stream.simulator.family import HELD_OUT_SHIPS
from tests.logs import MAPS
from tests.twin.examples import START_S, cruise, feed, sample
from twin.accounts.hull_history import CAPACITY
from twin.errors import InputError
from twin.twin import Twin
from twin.units import DAY_S

SFOC_G_KWH = 170


def noon(days, fouling, events=None):
    """Reports from a calm. `fouling` gives the extra power for a speed on each day."""
    for day in days:
        calm = {"period_h": 24, "wave_height_m": 0, "event": (events or {}).get(day)}
        yield from cruise(24, 24 * day, 1440, fouling(day), SFOC_G_KWH, **calm)


def taught(ship, *log):
    twin = Twin(replace(ship, speed_power=(), sfoc=()))
    feed(twin, noon(*log))
    return twin


def test_a_steadily_fouling_hull_has_its_trend_cost_and_payback(bulker):
    report = taught(bulker, range(290), lambda day: np.expm1(day / 1500)).hull_report(600, 30_000)
    fouling = np.exp((289 - 45) / 1500)  # against the middle of the first 90 days
    assert (report.reference_until - report.reference_from).days == 89
    assert report.power_change_pct.estimate == pytest.approx(100 * (fouling - 1), abs=1.5)
    assert report.trend_pct_month.estimate == pytest.approx(2.0, abs=0.3)
    extra_t = 24 * 3650 * SFOC_G_KWH / 1e6 * (1 - 1 / fouling)
    assert report.extra_fuel_t_day.estimate == pytest.approx(extra_t, rel=0.15)
    assert report.payback_days == pytest.approx(30_000 / 600 / extra_t, rel=0.15)


def test_a_cleaning_is_measured_and_the_reference_stays_where_it_was(bulker):
    def fouling(day):
        return 0.1 + 0.1 * (day > 100) if day <= 160 else 0.0

    early = taught(bulker, range(120), fouling).hull_report()
    twin = taught(bulker, range(220), fouling, {160: "hull_cleaned", 190: "propeller_polished"})
    report = twin.hull_report(600, 30_000)
    cleaning, polishing = report.maintenance
    assert cleaning.power_change_pct == pytest.approx(100 * (1 / 1.2 - 1), abs=2)
    assert polishing.low_pct < 0 < polishing.high_pct and "no effect" in report.verdict[-1]
    assert report.reference_until == early.reference_until
    assert report.power_change_pct.estimate == pytest.approx(100 * (1 / 1.1 - 1), abs=2)
    assert report.payback_days is None
    [state] = twin.flush(always=True)
    assert state.hull.fouling_pct == pytest.approx(100 * (1 / 1.1 - 1), abs=3)
    assert state.hull.reference_from.timestamp() == START_S


def test_a_cleaning_that_did_nothing_leaves_the_fouling_in_the_state(bulker):
    twin = taught(bulker, range(130), lambda day: 0.15 * (day > 50), {100: "hull_cleaned"})
    assert twin.flush(always=True)[0].hull.fouling_pct == pytest.approx(15, abs=3)


def test_four_reports_tell_nothing(bulker):
    twin = taught(bulker, range(4), lambda _: 0.3, {2: "hull_cleaned"})
    report = twin.hull_report()
    assert twin.flush(always=True)[0].hull is None
    assert report.power_change_pct is None and "can't tell" in report.verdict[0]
    assert [each.power_change_pct for each in report.maintenance] == [None]


def test_events_too_near_each_other_or_the_log_s_end_are_not_given_figures_of_their_own(bulker):
    events = {100: "propeller_polished", 102: "hull_cleaned", 148: "hull_cleaned"}
    report = taught(bulker, range(150), lambda day: 0.2 * (day <= 102), events).hull_report(1, 1)
    polishing, cleaning, latest = report.maintenance
    assert polishing.power_change_pct is None and latest.power_change_pct is None
    assert cleaning.includes == ("propeller_polished",) and cleaning.high_pct < -10
    assert polishing.measured_with == cleaning.time and "together" in report.verdict[-3]
    assert report.payback_days is None


def test_a_rise_in_power_after_a_cleaning_is_not_put_down_to_the_cleaning(bulker):
    twin = taught(bulker, range(150), lambda day: 0.1 * (day > 100), {100: "hull_cleaned"})
    report = twin.hull_report()
    assert report.maintenance[0].low_pct > 0 and "can't tell what" in report.verdict[-1]


def test_retracted_days_and_events_leave_the_report(bulker):
    twin = taught(bulker, range(30), lambda _: 0.0, {27: "hull_cleaned"})
    twin.retract(START_S + 25.5 * DAY_S, START_S + 30 * DAY_S)
    report = twin.hull_report()
    assert report.maintenance == () and report.days == 26


def test_a_full_history_keeps_its_reference_period(bulker):
    twin = taught(bulker, range(CAPACITY + 50), lambda _: 0.0)
    report = twin.hull_report()
    assert report.days < CAPACITY and (report.reference_until - report.reference_from).days == 89


@pytest.mark.parametrize("price", [0, -1, float("nan"), float("inf")])
def test_a_price_must_be_above_zero(bulker, price):
    with pytest.raises(InputError, match="fuel price"):
        Twin(bulker).hull_report(price)


def test_from_noisy_noon_reports_the_band_mostly_holds_the_true_effect():
    cases = [(HELD_OUT_SHIPS[seed % 5], -0.1 * (seed % 3), seed) for seed in range(12)]
    found = [(100 * case[1], measured(*case)) for case in cases]
    assert sum(each.low_pct <= true <= each.high_pct for true, each in found) >= 9


def test_a_log_that_reads_zero_under_way_raises_an_alert_and_the_ground_speed_is_used(bulker):
    heard = feed(Twin(bulker), [sample(0, stw_kn=0, sog_kn=1.5)], cruise(30, 1, stw_kn=0))
    assert heard.alerts == [("sensor_stw_kn", "raised")]
    assert heard.state.hull.fouling_pct == pytest.approx(0, abs=2)


def test_the_capesize_gets_one_verdict_whether_or_not_her_dead_log_is_mapped_as_missing(data):
    ship = read_ship(data / "ships/capesize.toml")
    log = data / "telemetry/bulker_noon_reports.csv"
    mapped = list(read_log(log, ship.id, MAPS / "capesize.toml"))
    twins = Twin(ship), Twin(ship)
    zeros = [replace(each, stw_kn=each.stw_kn or 0.0) for each in mapped]
    heard = [feed(twin, each) for twin, each in zip(twins, (mapped, zeros), strict=True)]
    assert ("sensor_stw_kn", "raised") in heard[1].alerts
    one, other = (twin.hull_report().power_change_pct for twin in twins)
    assert one.estimate == pytest.approx(other.estimate, abs=2)
    assert one.low < heard[0].state.hull.fouling_pct < one.high
    assert heard[0].state.hull.fouling_pct == pytest.approx(heard[1].state.hull.fouling_pct, abs=2)
