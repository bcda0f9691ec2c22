"""Real `pgpc` processes on loopback."""

import json
import os
import signal
import subprocess
import sys
import time

import httpx

from tests.public_data import ROOT


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.03)
    return value


def is_alive(pid):
    state = subprocess.run(
        ["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True, check=False
    ).stdout.strip()
    return bool(state) and not state.startswith("Z")


def send(pids, number):
    for pid in pids:
        os.kill(pid, number)


def clean_environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PGPC_")}
    return inherited | {f"PGPC_{name.upper()}": str(value) for name, value in settings.items()}


def pgpc(*arguments, stdin=None, **settings):
    """Run a command to its end."""
    return subprocess.run(
        [sys.executable, "-m", "pgpc_service", *map(str, arguments)],
        input=stdin,
        capture_output=True,
        text=True,
        env=clean_environment(**settings),
        timeout=300,
        check=False,
    )


class Hold:
    """Keeps workers inside a chunk of a Monte Carlo job until the test lets them go."""

    def __init__(self, folder):
        self.path = folder / "hold"
        self.at(0)

    def at(self, chunk):
        draft = self.path.with_suffix(".new")
        draft.write_text(str(chunk))
        draft.replace(self.path)

    def release(self):
        self.at(sys.maxsize)


class Launcher:
    """A long-running command, whose log says what it started."""

    def __init__(self, folder, *arguments, hold=None, **settings):
        module, environment = "pgpc_service", clean_environment(data_dir=folder, **settings)
        if hold:
            module, environment["HOLD_FILE"] = "tests.service.holding", str(hold.path)
        folder.mkdir(exist_ok=True)
        self.log_path = folder / f"{time.monotonic_ns()}.log"
        with self.log_path.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", module, *arguments], stderr=log, env=environment, cwd=ROOT
            )

    def log(self):
        *whole_lines, _ = self.log_path.read_text().split("\n")
        return [json.loads(line) for line in whole_lines]

    def logged(self, field):
        assert self.process.poll() is None, self.log_path.read_text()
        return [entry[field] for entry in self.log() if field in entry]

    def children(self, prefix=""):
        """The latest process id of each child."""
        latest = {entry["child"]: entry["pid"] for entry in self.log() if "child" in entry}
        return [pid for name, pid in latest.items() if name.startswith(prefix)]

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Server(Launcher):
    def __init__(self, folder, **settings):
        settings.setdefault("workers", 2)
        super().__init__(folder, "serve", "--port", "0", **settings)
        self.url = until(lambda: self.logged("url"), 300)[0]
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        self.http.get("/readyz").raise_for_status()

    def submit(self, request):
        reply = self.http.post("/v1/jobs", json=request)
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def job(self, job_id):
        return self.http.get(f"/v1/jobs/{job_id}").raise_for_status().json()

    def finished(self, job_id):
        until(lambda: self.job(job_id)["status"] not in ("queued", "running"), 120)
        return self.job(job_id)

    def result(self, request):
        job = self.finished(self.submit(request))
        assert job["status"] == "succeeded", job
        return job["result"]

    def __exit__(self, *_):
        self.http.close()
        self.stop()
