import pytest

from stream.bus.audit import faults_in
from stream.bus.topics import ALL, SETTINGS

KAFKA_DEFAULTS = {
    "cleanup.policy": "delete",
    "max.message.bytes": "1048588",
    "retention.ms": "604800000",
    "retention.bytes": "-1",
}


def test_the_topics_that_we_create_have_no_fault():
    assert not [f for name in ALL for f in faults_in(name, KAFKA_DEFAULTS | SETTINGS[name])]


@pytest.mark.parametrize(
    ("topic", "settings", "expected"),
    [
        ("shiptwin.inbox", {}, [("max.message.bytes=8388608", True)]),
        ("shiptwin.layout", {}, [("cleanup.policy=compact", True)]),
        (
            "shiptwin.layout",
            {"cleanup.policy": "compact,delete"},
            [("cleanup.policy=compact", True)],
        ),
        ("shiptwin.layout", {"retention.ms": "-1"}, [("cleanup.policy=compact", False)]),
        ("ship.registry", {}, [("cleanup.policy=compact", False)]),
        ("ship.telemetry", {"cleanup.policy": "compact"}, [("cleanup.policy=delete", True)]),
        ("ship.advice", {"max.message.bytes": "1000"}, [("max.message.bytes=1048576", False)]),
    ],
)
def test_a_fault_names_its_mending_and_is_fatal_if_it_stalls_or_loses(topic, settings, expected):
    faults = faults_in(topic, KAFKA_DEFAULTS | settings)
    assert [(text.rpartition("set ")[2], fatal) for text, fatal in faults] == expected
