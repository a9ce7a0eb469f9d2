"""Mistakes can be undone: by a command, or by a corrected ship file."""

import pytest

from stream.core.limits import Settings
from stream.core.message import Message
from tests.stream.core.replays import DAY, Service, log, plain, tonnes
from tests.traffic import command, message, order, sample, ship_file, stamp, values

POUNDS = 2.2046
WITHDRAWAL = Message("ship.registry", "A", None)


def day(number, **changes):
    return log(number * DAY, (number + 1) * DAY, **changes)


def accounts(state):
    figures = ("fuel_t", "distance_nm", "co2_t", "eu_ets_t", "coverage")
    books = [state[name] for name in ("year", "voyage", "last_voyage") if state[name]]
    splits = [part for book in books for part in book["fuel_split_t"].values()]
    return [state["fuel_used_t"], *(book[name] for book in books for name in figures)], splits


def test_a_retracted_day_leaves_the_totals_at_once_and_the_corrected_one_counts():
    service = Service(day(0), day(1, factor=POUNDS), day(2))
    service.send(command("retract", minutes=(DAY, 2 * DAY)))
    state = values(service.outputs, "ship.twin")[-1]
    assert state["fuel_used_t"] == pytest.approx(tonnes(2 * DAY - 2), abs=tonnes(1.01))
    assert (state["samples"], state["coverage"]) == (2 * DAY, pytest.approx(2 / 3, abs=1e-3))
    state = service.send(day(0), day(1), day(2)).state
    assert state["fuel_used_t"] == pytest.approx(tonnes(3 * DAY - 1), abs=1e-4)
    assert (state["samples"], state["coverage"], service.reasons) == (3 * DAY, 1, [])
    ids = [state["message_id"] for state in values(service.outputs, "ship.twin")]
    assert len(set(ids)) == len(ids)


def test_a_retraction_across_voyages_and_fuels_leaves_each_account_as_if_it_had_been_right():
    def sailed(factor):
        first, second = order(eu_ets_share=1), order(voyage_id="V2", eu_ets_share=0.5)
        later = 3 * 365 * DAY  # under the EU ETS

        def part(start, end, **changes):
            where = {"lat": None, "lon": None}
            return [plain(m, dated=later + m, **where, **changes) for m in range(start, end)]

        service = Service(first, part(0, 200), part(200, 303, factor=factor), second)
        service.send(part(303, 400, factor=factor, fuel="MGO"), part(400, 500, fuel="MGO"))
        if factor != 1:
            service.send(command("retract", minutes=(later + 200, later + 400)))
            service.send(part(200, 303), part(303, 400, fuel="MGO"))
        return service.state

    (mended, _), (right, _) = accounts(sailed(1.5)), accounts(sailed(1))
    assert mended == pytest.approx(right, abs=2e-4)
    assert min(right) > 0


def test_retracting_everything_leaves_nothing_in_any_part_of_the_split():
    wind = {"wind_speed_ms": 12, "wind_from_deg": 250, "aux_fuel_kg_h": 90}
    service = Service([sample(m, **wind) for m in range(600)])
    assert service.state["year"]["fuel_split_t"]["wind"] > 0.1
    totals, splits = accounts(service.send(command("retract", minutes=(-DAY, DAY))).state)
    assert set(totals) | set(splits) == {0}


def test_a_noon_report_can_be_retracted_a_month_later():
    def noon(number, kg_h=500):
        return {"ship_id": "A", "time": stamp(number * DAY), "period_h": 24, "fuel_kg_h": kg_h}

    service = Service([noon(n, 900 if n == 3 else 500) for n in range(40)])
    service.send(command("retract", minutes=(3 * DAY - 60, 3 * DAY + 60)))
    assert service.state["fuel_used_t"] == pytest.approx(39 * 12)
    assert (service.send(noon(3)).state["fuel_used_t"], service.reasons) == (40 * 12, [])


def test_what_a_retracted_day_taught_gives_way_to_the_corrected_one():
    def hours(first, last, factor=1.0):
        samples = map(sample, range(first * 60, last * 60, 2))
        return [each | {"fuel_kg_h": each["fuel_kg_h"] * factor} for each in samples]

    def sfoc(service):
        return service.state["engine"]["sfoc_g_kwh"]

    service = Service(hours(0, 24), hours(24, 48, 1.3))
    assert sfoc(service) > 1.2 * 510 / 2.7
    service.send(command("retract", minutes=(DAY, 2 * DAY)), hours(24, 49))
    assert sfoc(service) == pytest.approx(510 / 2.7, rel=0.01)


def test_a_span_that_is_settled_is_refused_with_the_way_to_mend_it():
    service = Service(day(0), day(1), day(2), settings=Settings(max_age_s=3600.0))
    before = service.state
    (reason,) = service.send(command("retract", minutes=(0, DAY))).reasons
    assert "too old" in reason and "reset" in reason
    assert service.state == before
    service.send(command("reset"), day(0, factor=0.5), day(1), day(2))
    assert service.state["fuel_used_t"] == pytest.approx(30, abs=0.02)


def test_retracting_a_false_future_sets_the_clock_back():
    false = [plain(m, dated=m + 20 * DAY, lat=None, lon=None) for m in range(100, 300)]
    service = Service(log(0, 100), false, command("retract", minutes=(DAY, 30 * DAY)))
    state = service.send(log(100, 300)).state
    assert (state["as_of"], state["coverage"], service.reasons) == (stamp(300), 1, [])


def test_after_a_reset_the_ship_is_as_if_new_but_for_her_file_and_order():
    def without_ids(state):
        return state | {"message_id": ""}

    true = [sample(minute) for minute in range(40)]
    service = Service(order(), log(0, 300, factor=9), command("reset"), true)
    assert without_ids(service.state) == without_ids(Service(order(), true).state)
    assert service.advice[-1]["as_of"] == stamp(39)
    assert service.alerts("sensor_fuel_kg_h") == ["raised", "cleared"]


def test_relearn_starts_the_models_again_and_keeps_the_accounts():
    service = Service([sample(minute) for minute in range(DAY)])
    before, new = service.state, Service(plain(0, fuel_kg_h=None)).state
    after = service.send(command("relearn")).state
    assert after["sfoc_curve"] == new["sfoc_curve"] != before["sfoc_curve"]
    assert (after["year"], after["samples"]) == (before["year"], before["samples"])


def test_a_command_takes_effect_once_even_across_a_restart():
    service = Service(log(0, 61), command("reset", command_id="c1"), log(0, 31)).restart()
    assert service.send(command("reset", command_id="c1")).state["samples"] == 31
    (reason,) = service.send(command("relearn", command_id="c1")).reasons
    assert "another command" in reason


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (command("retract"), "needs `from` and `to`"),
        (command("retract", minutes=(5, 5)), "earlier than"),
        (command("reset", minutes=(0, 5)), "leave out"),
        (command("undo"), "command"),
        (command("reset", ship_id="B"), "no ship 'B'"),
        (command("resume"), "no order"),
    ],
)
def test_a_command_that_cannot_be_carried_out_says_why(value, cause):
    (reason,) = Service(log(0, 10), value).reasons
    assert cause in reason


def test_reset_brings_back_a_ship_whose_checkpoint_is_damaged():
    service = Service()
    fleet = service.loop.fleet
    fleet.damaged["B"] = "its checksum is wrong"
    assert "reset" in service.send(sample(0, "B")).reasons[0]
    fleet.recovered["B"] = [message(ship_file("B")), message(order("B"))]
    service.send(command("reset", "B"), sample(0, "B"))
    assert [advice["ship_id"] for advice in service.advice] == ["B"]


def test_a_corrected_fuel_mends_the_carbon_of_all_that_no_sample_named():
    def sailed(fuel):
        later, where = 3 * 365 * DAY, {"lat": None, "lon": None}
        samples = [plain(m, dated=later + m, **where) for m in range(3 * DAY)]
        named = [each | {"fuel": "LNG"} for each in samples[2 * DAY :]]
        service = Service(order(eu_ets_share=0.5), samples[: 2 * DAY], named[:-1], fuel=fuel)
        return service.send(ship_file(fuel="HFO"), named[-1:]).state

    mended, right = sailed("LNG"), sailed("HFO")
    assert mended["year"]["co2_t"] == pytest.approx(24 * 3.114 + 12 * 2.75, abs=0.05)
    assert accounts(mended)[0] == pytest.approx(accounts(right)[0], abs=2e-4)
    assert mended["year"]["cii"]["attained"] == right["year"]["cii"]["attained"]


def test_readings_that_a_wrong_file_dropped_are_asked_for_and_then_count():
    service = Service(day(0), day(1), ship_file(), mcr_kw=585)
    (alert,) = (a for a in values(service.outputs, "ship.alerts") if a["kind"] == "resend_log")
    assert "2023-03-12 06:00 to 2023-03-14 05:59" in alert["message"]
    assert "sent again" in alert["message"]
    state = service.restart().send(day(0), day(1), day(2), day(1)).state
    assert state["fuel_used_t"] == pytest.approx(tonnes(3 * DAY - 1), abs=1e-4)
    assert (state["samples"], state["year"]["distance_nm"]) == (3 * DAY, pytest.approx(863.8))
    assert service.alerts("resend_log") == ["raised", "cleared"]


def test_a_reading_that_no_ship_file_would_allow_asks_for_no_log():
    service = Service(log(0, 60), log(60, 70, fuel_kg_h=99999), ship_file(mcr_kw=6200))
    assert service.alerts("resend_log") == []


def test_after_a_withdrawal_a_log_sent_again_replaces_what_differs():
    service = Service(day(0), day(1, factor=POUNDS), WITHDRAWAL, ship_file())
    state = service.send(day(0), day(1), day(2)).state
    assert state["fuel_used_t"] == pytest.approx(tonnes(3 * DAY - 1), abs=1e-4)
    assert (state["samples"], service.reasons) == (3 * DAY, [])
    assert "other values" in service.send(day(1, factor=POUNDS)).reasons[0]
