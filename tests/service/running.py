"""Real `pgpc` processes on loopback, work to give them, and checks on their replies."""

import json
import os
import signal
import subprocess
import sys
import time
from functools import cache
from xml.etree import ElementTree

import httpx

import pgpc_core as core
from tests.public_data import ROOT

# Nine chunks, each quick: idle antennas count in the forecast, but are never drawn.
SAMPLES = 2_000_000
GAINS = [1] + [0] * 63
CHANNEL = {"type": "rayleigh", "tx_antennas": 64, "rx_antennas": 8, "mean_gain": GAINS}
PROBLEM = {"channel": CHANNEL, "total_power": 9}
JOB = {"kind": "monte_carlo", "problem": PROBLEM, "samples": SAMPLES, "seed": 3, "outage": [0.1]}

BIG = {"channel": {"type": "rayleigh", "tx_antennas": 600, "rx_antennas": 600}, "total_power": 1}
BIG_BATCH = {"problems": [BIG] * 4}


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


@cache
def undisturbed():
    channel = core.Rayleigh(64, 8, mean_gain=GAINS)
    solution = core.solve(channel, core.Budgets(9))
    run = core.simulate(channel, solution, samples=SAMPLES, seed=3, outage=[0.1])
    return run.mean, run.standard_error, run.outage[0].rate


def assert_undisturbed(server, job_id):
    job = server.finished(job_id)
    assert job["status"] == "succeeded", job
    capacity, outage = job["result"]["capacity"], job["result"]["outage"]
    found = capacity["nats"], capacity["standard_error"], outage[0]["nats"]
    assert found == undisturbed(), (found, undisturbed())


def held_at(server, job_id, hold, chunk):
    """Let the job run up to this chunk, and no further. Returns its progress."""
    before = server.job(job_id)["progress"]
    hold.at(chunk)
    until(lambda: server.job(job_id)["progress"] > before)
    return server.job(job_id)["progress"]


def texts(reply):
    assert reply.headers["content-type"] == "image/svg+xml", reply.text
    nodes = ElementTree.fromstring(reply.content).iter("{http://www.w3.org/2000/svg}text")
    return [node.text for node in nodes]
