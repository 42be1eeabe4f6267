"""A `tunerd serve --sim` on loopback and a client of its API, for benchmarks and tests."""

import contextlib
import http.client
import json
import re
import subprocess
import sys
import time

QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


class Client:
    def __init__(self, port, token=None):
        self.port, self.token = port, token
        self.url = f"http://127.0.0.1:{port}/"

    def request(self, path, body=None, **headers):
        """GET, or with a body POST. Gives the response, with its content in `.answer`."""
        usual = {"Content_Type": "application/json"}
        if self.token:
            usual["Authorization"] = f"Bearer {self.token}"
        given = {k.replace("_", "-"): v for k, v in (usual | headers).items() if v is not None}
        content = body if body is None or isinstance(body, bytes) else json.dumps(body)
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, 60)) as link:
            link.request("GET" if body is None else "POST", path, content, given)
            response = link.getresponse()
            response.answer = response.read().decode()
        if "json" in response.getheader("Content-Type", ""):
            response.answer = json.loads(response.answer)
        return response

    def ask(self, path, body=None):
        response = self.request(path, body)
        assert response.status < 300, response.answer
        return response.answer

    def say(self, command, **more):
        self.ask("/api/command", {"command": command, **more})

    def wait_for(self, *asks, timeout_s=120, poll_s=0.03):
        """The state once the prompt is one of these, or once the tuning has ended."""
        give_up = time.monotonic() + timeout_s
        while True:
            state = self.ask("/api/state")
            if not state["busy"] or (state["tuning"] and state["tuning"]["prompt"]["ask"] in asks):
                return state
            assert time.monotonic() < give_up, state
            time.sleep(poll_s)

    def finish(self, **waiting):
        """Agree to each plan until the tuning ends, and give how it ended."""
        while (state := self.wait_for("begin", **waiting))["busy"]:
            self.request("/api/command", {"command": "ready", "step": state["tuning"]["step"]})
            time.sleep(0.05)
        return state["last"]


@contextlib.contextmanager
def served(state_dir, *options, command=(sys.executable, "-m", "tunerd"), **popen):
    """A client of a new service, with the service in `.process`."""
    words = ["serve", "--sim", "--port", "0", "--state-dir", state_dir, *options]
    with subprocess.Popen(
        [*command, *map(str, words)], stdout=subprocess.PIPE, encoding="utf-8", **popen
    ) as process:
        try:
            line = process.stdout.readline()
            address = re.search(r"http://127\.0\.0\.1:(\d+)/(?:\?token=(\S+))?", line)
            assert address, f"serve said {line!r}"
            client = Client(int(address[1]), address[2])
            client.process = process
            yield client
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(20)
            process.kill()
