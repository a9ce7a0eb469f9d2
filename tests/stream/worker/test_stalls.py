import subprocess
import sys

from stream.worker import stalls
from stream.worker.stalls import Backlog, StallMonitor


def test_only_a_backlog_that_stands_still_is_a_stall(monkeypatch):
    monitor, told = StallMonitor(), {}
    for now_s in range(100):
        monkeypatch.setattr(stalls, "monotonic", lambda now_s=now_s: now_s)
        backlogs = [Backlog("moving", now_s), *[Backlog("intermittent", 0)] * (now_s % 30 > 0)]
        monitor.observe(backlogs + [Backlog("stuck", 7, "why")] * (10 <= now_s < 80))
        told[now_s] = monitor.stall()
    assert [now_s for now_s, stall in told.items() if stall] == list(range(55, 80))
    assert told[60] == "stalled for 50 s: stuck (why)"


def test_sigterm_ends_a_process_whose_event_loop_never_turns():
    program = """
import asyncio, os, signal
from stream.worker import service
async def main():
    service.STOP_S = 0.5
    service._stop_on_signals()
    os.kill(os.getpid(), signal.SIGTERM)
    while True:
        pass
asyncio.run(main())
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=120)
    assert run.returncode == 0 and b"exits now" in run.stderr
