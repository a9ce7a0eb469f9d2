"""The shore's long-running commands as processes."""

import os
import subprocess
import urllib.error
import urllib.request

from stream.bus.broker import free_port
from tests.workers import SHIPTWIN, until

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def get(url, **headers):
    """The status and the text. The status is 0 when nothing listens."""
    try:
        with _DIRECT.open(urllib.request.Request(url, headers=headers), timeout=60) as reply:
            return reply.status, reply.read().decode(errors="replace")
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


class Service:
    """A command that takes --http. As a context manager, it is killed at the end."""

    def __init__(self, folder, *arguments, port=None, **environment):
        port = self.port = port or free_port()
        self.url, self.log = f"http://127.0.0.1:{port}", folder / f"{arguments[0]}-{port}.log"
        command = list(map(str, [SHIPTWIN, *arguments, "--http", f"127.0.0.1:{port}"]))
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                command, stdout=log, stderr=log, cwd=folder, env=os.environ | environment
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        print(self.log.read_text()[-3000:])

    def get(self, path, **headers):
        assert self.process.poll() is None, self.log.read_text()
        return get(self.url + path, **headers)

    def ready(self):
        until(lambda: self.get("/readyz")[0] == 200, f"{self.log.stem} to be ready")
        return self

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)


def on(bus):
    return "--broker", bus.broker, "--topic-prefix", bus.prefix
