import json

from tests.stream.core.replays import log
from tests.traffic import command, reply, ship_file, stamp


def test_a_retraction_from_the_command_line_goes_through_replay(shiptwin):
    inputs = [("ship.registry", ship_file()), ("ship.telemetry", log(0, 300))]
    lines = "".join(json.dumps({"topic": topic, "value": value}) + "\n" for topic, value in inputs)
    span = "--from", stamp(120), "--to", stamp(999)
    lines += shiptwin("command", "retract", "--ship", "A", *span, "--print").stdout
    last = json.loads(shiptwin("replay", "-", input=lines).stdout.splitlines()[-1])
    assert (last["topic"], last["value"]["samples"]) == ("ship.twin", 120)


def test_a_command_that_lacks_its_span_is_refused_before_it_is_sent(shiptwin):
    done = shiptwin("command", "retract", "--ship", "A", "--print")
    assert (done.returncode, done.stdout) == (2, "")
    assert "needs `from` and `to`" in done.stderr


def test_send_knows_commands_by_their_content(shiptwin, tmp_path):
    commands = [command("retract", minutes=(0, 60)), command("relearn"), command("reset")]
    (tmp_path / "two").write_text("\n".join(map(json.dumps, commands[:2])))
    (tmp_path / "one").write_text('command = "reset"\ncommand_id = "reset None"\n')
    done = shiptwin("send", "two", "one", "--ship", "A", "--print")
    sent = [json.loads(line) for line in done.stdout.splitlines()]
    assert sent == [{"topic": "ship.commands", "key": "A", "value": each} for each in commands]


def test_send_knows_a_reply_though_it_has_a_time(shiptwin, tmp_path):
    value = reply(time=stamp(0), max_power_kw=3200.0)
    (tmp_path / "answer").write_text(json.dumps(value, indent=2))
    sent = json.loads(shiptwin("send", "answer", "--print").stdout)
    assert sent == {"topic": "ship.replies", "key": "A", "value": value}
