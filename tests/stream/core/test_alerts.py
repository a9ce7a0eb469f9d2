"""After any recovery, a subscriber's picture of the alerts ends equal to the worker's."""

from stream.core.checkpoint import freeze, thaw
from tests.stream.core.replays import Service, log
from tests.traffic import values


def picture(service):
    """As a subscriber holds it, who drops each message id that it has seen."""
    alerts = {alert["message_id"]: alert for alert in values(service.outputs, "ship.alerts")}
    last = {alert["kind"]: alert["state"] for alert in alerts.values()}
    return {kind for kind, state in last.items() if state == "raised"}


def restate(service):
    service.outputs += service.loop.fleet.restate_alerts({"A": picture(service)})


def test_an_alert_that_the_checkpoint_lacks_is_cleared_and_can_be_raised_again():
    service = Service(log(0, 10))
    checkpoint = freeze(service.loop.fleet.vessels["A"])
    assert picture(service.send(3600)) == {"silence"}
    service.loop.fleet.vessels["A"] = thaw(checkpoint)
    restate(service)
    assert picture(service) == set()
    assert picture(service.send(3600)) == {"silence"}


def test_an_alert_whose_clearing_the_checkpoint_lacks_is_raised_again_with_its_text():
    service = Service(log(0, 10), 3600)
    checkpoint = freeze(service.loop.fleet.vessels["A"])
    assert picture(service.send(log(9, 10))) == set()
    service.loop.fleet.vessels["A"] = thaw(checkpoint)
    restate(service)
    assert picture(service) == {"silence"}
    assert "No telemetry since" in values(service.outputs, "ship.alerts")[-1]["message"]
    assert service.loop.fleet.restate_alerts({"A": {"silence"}}) == []


def test_an_alert_that_comes_and_goes_at_one_ship_time_has_a_new_id_each_time():
    assert picture(Service(log(0, 10), 3600, log(9, 10), 3600)) == {"silence"}
