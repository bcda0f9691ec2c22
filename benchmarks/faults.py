"""A seeded storm of faults on each store. Every accepted job must end as if there had been none."""

import contextlib
import os
import random
import signal
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import httpx
import orjson

from pgpc_service import jsonio
from pgpc_service.cli.solve import answer_to
from tests.service.running import Server, until
from tests.service.stores import STORES

from .measure import Row, duration

FAULTS = 200
_SPELL_SECONDS = 1.5
_SECONDS_TO_FINISH = 300
# Many chunks, each quick: idle antennas count in the forecast, but are never drawn.
_SPARSE = {"type": "rayleigh", "tx_antennas": 64, "rx_antennas": 8, "mean_gain": [1] + [0] * 63}
_WIDE = {"type": "orthogonal_fading", "tx_antennas": 300, "mean_gain": [0, 1, 1] * 100}
_JOBS = [
    {"kind": "solve", "problem": {"channel": _SPARSE, "total_power": 3}},
    {"kind": "sweep", "problem": {"channel": _WIDE}, "total_powers": list(range(1, 100))},
    *(
        {"kind": "monte_carlo", "problem": {"channel": _SPARSE, "total_power": 9}, **more}
        for more in ({"samples": 1000, "seed": 1}, {"samples": 1_500_000, "seed": 2})
    ),
]


class _Storm:
    def __init__(self, server: Server, store: Any) -> None:
        self._server, self._store, self._random = server, store, random.Random(0)
        self.accepted: dict[str, int] = {}
        self.refused = 0
        self.counts: Counter[str] = Counter()

    def run(self) -> None:
        faults: dict[str, Callable[[], None]] = {
            "kills": lambda: self._signal(self._victim(), signal.SIGKILL),
            "pauses": self._pause,
            "outages": lambda: self._spell(self._store.outage()),
            "read-only spells": lambda: self._spell(self._store.unwritable()),
            "full disks": lambda: self._spell(self._store.full()),
        }
        weights = [14, 3, 1, 1, 1]
        if self._store.url.startswith("sqlite"):
            weights[-2:] = 0, 2
        for name in self._random.choices(list(faults), weights, k=FAULTS):
            self._submit()
            time.sleep(self._random.uniform(0, 0.5))
            faults[name]()
            self.counts[name] += 1

    def _submit(self) -> None:
        kind = self._random.randrange(len(_JOBS))
        try:
            reply = self._server.http.post("/v1/jobs", json=_JOBS[kind], timeout=1)
        except httpx.TransportError:
            self.refused += 1
            return
        assert reply.status_code in (202, 503), reply.text
        if reply.is_success:
            self.accepted[reply.json()["id"]] = kind
        else:
            self.refused += 1

    def _victim(self) -> int:
        role = self._random.choice(["worker", "worker", "solver-long", "solver-short", "api"])
        pid: int = self._random.choice(self._server.children(role))
        return pid

    @staticmethod
    def _signal(pid: int, number: int) -> None:
        # It may have been killed a moment ago, and not yet replaced.
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)

    def _pause(self) -> None:
        pid = self._victim()
        self._signal(pid, signal.SIGSTOP)
        try:
            time.sleep(self._random.choice([0.5, 1, 4]))
        finally:
            self._signal(pid, signal.SIGCONT)

    def _spell(self, fault: contextlib.AbstractContextManager[None]) -> None:
        with fault:
            time.sleep(_SPELL_SECONDS / 2)
            self._submit()
            time.sleep(_SPELL_SECONDS / 2)


def faults() -> Iterator[Row]:
    expected = [orjson.loads(jsonio.encode(answer_to(job)[0])) for job in _JOBS]
    for name, make in STORES.items():
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.closing(make(Path(folder))) as store,
            Server(Path(folder), database_url=store.url, worker_timeout_seconds=2) as server,
        ):
            until(lambda: len(server.logged("worker")) == 2)
            storm = _Storm(server, store)
            storm.run()
            calm = time.monotonic()
            until(lambda: _has_drained(server), _SECONDS_TO_FINISH)
            drained = time.monotonic() - calm
            right = sum(
                server.job(job).get("result") == expected[k] for job, k in storm.accepted.items()
            )
        listed = ", ".join(f"{count} {fault}" for fault, count in storm.counts.most_common())
        yield Row(
            f"{name}: {listed}",
            f"{right} of {len(storm.accepted)} jobs right, all ended {duration(drained)} later",
            f"{storm.refused} submissions refused or timed out",
            right / len(storm.accepted),
            at_least=1,
        )


def _has_drained(server: Server) -> bool:
    time.sleep(0.5)
    try:
        pages = [server.http.get("/v1/jobs", params={"status": s}) for s in ("queued", "running")]
    except httpx.TransportError:
        return False
    return all(page.is_success and not page.json()["jobs"] for page in pages)
