"""What has been counted is never counted again or forgotten, whatever the dates do."""

import pytest

from stream.core.limits import Settings
from tests.stream.core.replays import DAY, Service, log, plain, tonnes
from tests.traffic import order, ship_file, stamp, values

ROLLOVER = 7168 * DAY  # 1,024 GPS weeks


def test_repeats_that_come_at_the_pace_of_real_time_leave_the_clock_alone():
    days, old = [log(day * DAY, (day + 1) * DAY) for day in range(3)], log(60, 90)
    service = Service(*days, old, 1200, old, *days)
    assert service.state["fuel_used_t"] == pytest.approx(tonnes(3 * DAY - 1), abs=1e-4)
    assert (service.state["samples"], service.reasons) == (3 * DAY, [])


@pytest.mark.parametrize("lost", [range(0), range(400, 480)], ids=["spooled", "lost"])
def test_a_feed_that_lags_does_not_set_the_clock_back_while_the_main_one_is_out(lost):
    service, spool = Service(), []
    for minute in range(DAY):
        spool += [plain(minute)] * (minute not in lost)
        if spool and not 300 <= minute % 360 < 315 and not 490 <= minute < 520:
            service.send(spool)
            spool = []
        if minute >= 60:
            service.send(plain(minute - 59.9, fuel_kg_h=None))
        service.send(60)
    assert service.state["fuel_used_t"] == pytest.approx(tonnes(DAY - 1), abs=2e-3)
    times = [state["as_of"] for state in values(service.outputs, "ship.twin")]
    assert times == sorted(times)


@pytest.mark.parametrize("back", [20 * DAY, 3652 * DAY])
@pytest.mark.parametrize("misdated", [1, 45])
def test_first_samples_with_an_old_date_do_not_spoil_the_coverage(back, misdated):
    first = [plain(minute, dated=minute - back) for minute in range(misdated)]
    state = Service().live([*first, *log(misdated, 600)]).state
    assert state["coverage"] == state["year"]["coverage"] == 1
    assert state["fuel_used_t"] == pytest.approx(tonnes(598), abs=1e-3)


def test_a_real_silence_does_lower_the_coverage():
    state = Service(log(0, DAY + 1), log(9 * DAY, 10 * DAY + 1)).state
    assert state["coverage"] == pytest.approx(0.2)


@pytest.mark.parametrize("shift", [-ROLLOVER, -30 * DAY, 180, DAY, 30 * DAY, ROLLOVER])
@pytest.mark.parametrize("position", [True, False])
def test_an_hour_of_false_dates_changes_no_account(shift, position):
    def sailed(shift):
        where = {} if position else {"lat": None, "lon": None}
        dates = [minute + shift * (600 <= minute < 660) for minute in range(720)]
        return Service().live(plain(*each, **where) for each in enumerate(dates))

    service, true = sailed(shift), sailed(0).state
    state = service.state
    if shift > 7 * DAY and not position and shift != ROLLOVER:  # the first were rejected
        assert service.reasons
    assert (state["as_of"], state["coverage"], state["last_year"]) == (stamp(720), 1, None)
    assert state["fuel_used_t"] == pytest.approx(true["fuel_used_t"], abs=1e-3)
    for name in ("since", "until", "coverage", "fuel_t", "co2_t", "distance_nm"):
        assert state["year"][name] == pytest.approx(true["year"][name], abs=2e-3)
    assert state["year"]["cii"] == pytest.approx(true["year"]["cii"], abs=2e-3)
    assert service.alerts("clock") == (["raised", "cleared"] if shift < 0 else [])


def test_the_log_from_before_a_false_leap_is_still_known_after_it():
    false = [plain(minute, dated=minute + ROLLOVER) for minute in range(600, 620)]
    service = Service(log(0, 600)).live([*false, *log(620, 700)]).send(log(0, 600), false)
    assert service.state["fuel_used_t"] == pytest.approx(tonnes(699), abs=1e-3)
    assert service.state["as_of"] == stamp(700)


def test_samples_that_were_wrongly_taken_for_misdated_count_again():
    """After an outage, the backlog trickles in alone for a while."""
    service = Service(log(0, 100), log(400, 430)).live(log(100, 130))
    service.send(log(430, 460), log(130, 400), log(460, 470))
    assert service.state["fuel_used_t"] == pytest.approx(tonnes(469), abs=1e-4)
    assert service.state["samples"] == 470


def test_settled_time_is_not_counted_again_even_after_the_clock_returns_to_it():
    settings = Settings(max_age_s=3600.0)
    service = Service(log(0, 3 * DAY), settings=settings)
    before = service.state["fuel_used_t"]
    service.live(plain(minute + 0.5) for minute in range(60))
    assert service.state["fuel_used_t"] == before == pytest.approx(tonnes(3 * DAY - 1), abs=1e-4)
    assert len(service.reasons) == 60


@pytest.mark.parametrize("period_h", [None, 3])
def test_a_year_of_voyages_fuels_and_restarts_adds_up_as_its_readings_are_settled(period_h):
    service = Service(order(), settings=Settings(max_age_s=DAY * 60.0))
    step = 180 if period_h else 60
    for month in range(12):
        minutes = range(month * 30 * DAY, (month + 1) * 30 * DAY, step)
        fields = {"lat": None, "lon": None, "period_h": period_h, "fuel": ["HFO", "MGO"][month % 2]}
        service.send(
            [
                plain(minute, fuel_kg_h=500 + minute // step % 2 / 100, **fields)
                for minute in minutes
            ]
        )
        service.restart().send(*[order(voyage_id=f"V{month}")] * (month > 2))
    state, hours = service.state, 360 * 24 - (period_h is None)
    assert service.reasons == []
    assert (state["fuel_used_t"], state["coverage"]) == (pytest.approx(hours / 2, rel=2e-5), 1)
    years = [state[name]["co2_t"] for name in ("year", "last_year")]
    assert sum(years) == pytest.approx(hours / 2 * (3.114 + 3.206) / 2, rel=1e-4)


def test_a_repeat_with_other_values_is_reported_and_the_first_stands():
    service = Service(log(0, 61), log(10, 20, factor=2.2046), log(0, 61))
    (reason,) = service.reasons
    assert "10 of 10 samples" in reason and "other values" in reason and "retract" in reason
    assert service.state["fuel_used_t"] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(("offset_min", "batch"), [(0, 1), (0.5, 1), (0.5, 15), (0, 60)])
def test_two_ships_that_share_an_id_raise_an_alert_that_says_so(offset_min, batch):
    service = Service()
    for first in range(0, 360, batch):
        service.send(log(first, first + batch))
        service.send([plain(m + offset_min, lat=10, factor=2) for m in range(first, first + batch)])
    (alert,) = (a for a in values(service.outputs, "ship.alerts") if a["kind"] == "shared_id")
    assert "share this id" in alert["message"]
    assert service.send(log(360, 600)).alerts("shared_id") == ["raised", "cleared"]


def test_one_spell_of_false_positions_is_not_taken_for_a_second_ship():
    service = Service(log(0, 100), log(100, 160, lat=10), log(160, 300))
    assert service.alerts("shared_id") == []
    assert service.alerts("sensor_position") == ["raised", "cleared"]


@pytest.mark.parametrize(("every", "silent"), [(1, 60), (60, 300)])
def test_a_sensor_that_goes_silent_raises_an_alert(every, silent):
    def part(first, last, **changes):
        return [plain(minute, **changes) for minute in range(first, last, every)]

    service = Service(part(0, 600), part(600, 600 + silent, fuel_kg_h=None))
    assert service.state["alerts"] == ["sensor_fuel_kg_h"]
    service.send(part(600 + silent, 1200))
    assert service.alerts("sensor_fuel_kg_h") == ["raised", "cleared"]


def test_a_slow_sensor_an_outage_and_a_stay_in_port_are_no_silence():
    slow = [plain(m, **({"wind_speed_ms": m / 99} if m % 120 == 0 else {})) for m in range(900)]
    moored = [{"ship_id": "A", "time": stamp(m), "sog_kn": 0} for m in range(900, 1200)]
    service = Service(slow[:300], slow[600:], [each | {"lat": 48, "lon": -14.5} for each in moored])
    assert values(service.outputs, "ship.alerts") == []


def test_ids_with_no_ship_file_never_lock_out_one_that_has():
    strangers = [plain(0, ship_id=str(n)) for n in range(5)]
    service = Service(strangers, ship_file("B"), ship_file("0"), settings=Settings(max_ships=3))
    assert service.reasons == ["over the limit of 3 ids with no ship file"] * 2
    assert service.send(ship_file("1")).reasons[2:] == ["over the limit of 3 ships"]
