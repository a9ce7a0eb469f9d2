"""When advice is published."""

from stream.core.intake import admit
from stream.core.loop import Loop
from stream.core.message import Message
from stream.core.solving import solve_or_fall_back
from stream.core.tiles import cycle_messages
from stream.inputs.forecasts import read_forecasts
from tests.traffic import message, order, sample, ship_file, stamp, values


def send(loop, *inputs):
    messages = (value if isinstance(value, Message) else message(value) for value in inputs)
    return [out for each in messages for out in loop.send(each)]


def advised_at(outputs):
    return [advice["as_of"] for advice in values(outputs, "ship.advice")]


def test_advice_comes_at_the_first_position_and_then_every_15_minutes():
    outputs = send(Loop(), order(), ship_file(), *map(sample, range(40)))
    assert advised_at(outputs) == [stamp(0), stamp(15), stamp(30)]


def test_a_new_order_is_answered_at_once_and_a_repeated_or_ended_one_is_not():
    loop = Loop()
    send(loop, ship_file(), order(), sample(0), sample(4))
    assert send(loop, order()) == []
    assert advised_at(send(loop, order(arrive_by=stamp(70 * 60)))) == [stamp(4)]
    assert advised_at(send(loop, Message("ship.voyages", "A", None), sample(30))) == []


def test_a_forecast_that_changes_the_plan_is_answered_at_once(storm_grib):
    loop = Loop()
    (blind,) = values(send(loop, ship_file(), order(), sample(0)), "ship.advice")
    tiles = [tile for cycle in read_forecasts([storm_grib]) for tile in cycle_messages(cycle)]
    (seeing,) = values(send(loop, *tiles), "ship.advice")
    assert "degraded" in blind["statuses"]
    assert "degraded" not in seeing["statuses"]
    assert blind["message_id"] != seeing["message_id"]
    assert send(loop, *tiles) == []


def test_a_backlog_is_answered_for_its_newest_step_alone():
    loop = Loop()
    send(loop, ship_file(), order())
    for minute in range(0, 600, 5):  # as a worker does, which reads on while its solvers are busy
        loop.fleet.receive(*admit(message(sample(minute)))[0])
    assert loop.fleet.next_request().request.fix.lon == sample(595)["lon"]
    assert loop.fleet.next_request() is None


def test_late_samples_bring_no_advice():
    loop = Loop()
    send(loop, ship_file(), order(), *map(sample, range(600, 605)))
    assert advised_at(send(loop, *map(sample, range(0, 600, 10)))) == []


def test_an_answer_to_an_order_that_was_replaced_meanwhile_is_dropped():
    fleet = Loop().fleet
    for value in (ship_file(), order(), sample(0)):
        fleet.receive(*admit(message(value))[0])
    task = fleet.next_request()
    fleet.receive(*admit(message(order(voyage_id="V2")))[0])
    assert fleet.deliver(task, solve_or_fall_back(task.request)) == []
    assert fleet.next_request().request.order.voyage_id == "V2"


def test_arrival_is_told_once():
    near = {"lat": sample(60)["lat"], "lon": sample(60)["lon"]}
    inputs = [ship_file(), order(destination=near, arrive_by=stamp(90)), *map(sample, range(90))]
    statuses = [advice["status"] for advice in values(send(Loop(), *inputs), "ship.advice")]
    assert statuses.count("arrived") == 1
    assert statuses[-1] == "arrived"


def test_lateness_raises_an_alert_that_a_later_deadline_clears():
    inputs = [ship_file(), order(arrive_by=stamp(600)), sample(0), order(arrive_by=stamp(9000))]
    alerts = values(send(Loop(), *inputs), "ship.alerts")
    assert [(a["kind"], a["state"]) for a in alerts] == [("late", "raised"), ("late", "cleared")]


def test_an_order_for_a_place_inland_is_rejected_and_other_ships_go_on():
    inputs = [ship_file(), order(destination={"lat": 23.0, "lon": 10.0}), sample(0), sample(15)]
    outputs = send(Loop(), *inputs, ship_file("B"), order("B"), sample(0, "B"))
    assert [r["topic"] for r in values(outputs, "ship.rejected")] == ["ship.voyages"]
    assert [advice["ship_id"] for advice in values(outputs, "ship.advice")] == ["B"]


def test_an_orders_draught_holds_until_the_ship_reports_another():
    loop = Loop()

    def planned_draught_m(*inputs):
        for value in inputs:
            loop.fleet.receive(*admit(message(value))[0])
        return loop.fleet.next_request().request.performance.draught_m

    send(loop, ship_file(), sample(0, draught_m=7.0))
    assert planned_draught_m(order(draught_m=9.0), sample(1, draught_m=None)) == 9.0
    loop = Loop()
    send(loop, ship_file(), sample(0, draught_m=None), order(draught_m=9.0))
    assert planned_draught_m(sample(20, draught_m=8.5)) == 8.5
