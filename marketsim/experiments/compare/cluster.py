"""Sharing runs between the workers of a dask.distributed cluster.

The plan travels as bytes and the tasks name only the standard library, so the workers need no
file of ours and the scheduler does not even need marketsim.
"""

import asyncio
import operator
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, cast

from marketsim.errors import InputError, within
from marketsim.experiments.compare.plan import Plan
from marketsim.experiments.compare.trial import Outcome, lost

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 15
_NEXT_WORKER_SECONDS = 60  # once all have gone in mid-sweep
_MOST_A_BATCH = 128  # its runs are saved only when all have ended
_BATCHES_A_THREAD = 2  # submitted at a time


@contextmanager
def connected(address: str) -> Iterator["Cluster"]:
    """The cluster whose scheduler is at `address`, once it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs the dask extra. In the folder that you installed marketsim "
            'from, run: pip install ".[dask]"'
        ) from None
    if not isinstance(address, str) or not address.strip():  # Dask would start a cluster itself
        raise InputError(f"a scheduler is an address such as tcp://127.0.0.1:8786, not {address!r}")
    try:
        with ThreadPoolExecutor(1) as aside:  # a notebook's own event loop occupies this thread
            aside.submit(asyncio.run, _require_scheduler(address)).result()
        client = cast(Any, Client)(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        cause = str(error) or f"nothing was heard for {_CONNECT_SECONDS:g} seconds"
        raise InputError(f"no Dask scheduler answers at {address}: {cause}") from None
    try:
        cluster = Cluster(client, address)
        cluster.await_workers(_FIRST_WORKER_SECONDS)
        yield cluster
    finally:
        with suppress(Exception):  # the scheduler may have gone
            client.close(timeout=2)


async def _require_scheduler(address: str) -> None:
    """Dask would wait for ever on a port that is open but silent, as its dashboard's is."""
    from distributed import Security, rpc

    credentials = cast(Any, Security)().get_connection_args("client")
    line = cast(Any, rpc)(address, timeout=_CONNECT_SECONDS, connection_args=credentials)
    async with line, asyncio.timeout(_CONNECT_SECONDS + 1):
        identity = await line.identity()
    if identity.get("type") == "Worker":
        raise InputError("that is the address of a worker")


class Cluster:
    """A connection to a scheduler."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads: dict[str, int] = {}  # by the worker's address
        self._counted = 0.0
        self._checked: set[str] = set()

    def await_workers(self, seconds: float) -> None:
        """Count the workers' threads, waiting a while if there are none."""
        deadline = time.monotonic() + seconds
        while True:
            with self._explained():
                threads = self._client.sync(
                    self._client.scheduler.ncores, callback_timeout=_NEXT_WORKER_SECONDS
                )
            self._threads, self._counted = threads, time.monotonic()
            if any(threads.values()):
                return
            if self._counted > deadline:
                raise InputError(
                    f"the scheduler at {self._address} has had no workers for {seconds:g} "
                    f"seconds; start one with: dask worker {self._address} --nthreads 1"
                )
            time.sleep(0.2)

    def run(self, plan: Plan, runs: deque[int], keep: Callable[[Outcome], None]) -> None:
        """Make the runs and `keep` each. Dask itself hands on those of a worker that dies."""
        packed = plan.packed()
        self._check_new_workers(plan)
        with self._explained():
            # A task, unlike scattered data, is made again if the worker that holds it dies.
            remote = self._client.submit(pickle.loads, packed, pure=False)
        retries: deque[int] = deque()
        for run, outcome in self._outcomes(plan, remote, runs, alone=False):
            retries.append(run) if outcome is None else keep(outcome)
        # Dask blames every run that a dead worker held, so each gets a turn by itself.
        for run, outcome in self._outcomes(plan, remote, retries, alone=True):
            keep(lost(run) if outcome is None else outcome)

    def _check_new_workers(self, plan: Plan) -> None:
        """Ask which Python they run, in a message that holds no code.

        One that joins between two checks is caught by the plan itself, before it makes a run.
        """
        if not (new := sorted(self._threads.keys() - self._checked)):
            return
        with self._explained():
            answers = self._client.sync(
                self._client.scheduler.broadcast,
                msg={"op": "versions"},
                workers=new,
                on_error="ignore",
                callback_timeout=_NEXT_WORKER_SECONDS,
            )
        for address, answer in answers.items():
            python = ".".join(answer["host"]["python"].split(".")[:2])
            with within(address):
                plan.require_same_versions({"Python": python})
        self._checked.update(new)

    def _outcomes(
        self, plan: Plan, remote: Any, runs: deque[int], alone: bool
    ) -> Iterator[tuple[int, Outcome | None]]:
        """Each run as it ends, with None if Dask gave up on it for killing workers."""
        from distributed import KilledWorker

        pending: dict[Any, list[int]] = {}
        ended: SimpleQueue[Any] = SimpleQueue()
        while runs or pending:
            if time.monotonic() > self._counted + 1:
                self.await_workers(_NEXT_WORKER_SECONDS)
                self._check_new_workers(plan)
            most = 1 if alone else _BATCHES_A_THREAD * sum(self._threads.values())
            with self._explained():
                while runs and len(pending) < most:
                    batch = plan.next_batch(runs, most, 1 if alone else _MOST_A_BATCH)
                    future = self._client.submit(operator.call, remote, batch, pure=False)
                    pending[future] = batch
                    future.add_done_callback(ended.put)
                try:
                    future = ended.get(timeout=1)
                except Empty:
                    continue
                try:
                    outcomes = {each["run"]: each for each in future.result(timeout=1)}
                except KilledWorker:
                    outcomes = {}
                except TimeoutError:  # its worker died with the result, which is being made again
                    future.add_done_callback(ended.put)
                    continue
            yield from ((run, outcomes.get(run)) for run in pending.pop(future))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """A run's own errors are outcomes, so anything raised here is the cluster's."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            gone = isinstance(error, OSError | CancelledError) or self._client.status != "running"
            if gone:
                raise InputError(f"the scheduler at {self._address} stopped answering") from error
            raise InputError(
                f"the workers at {self._address} could not do the work ({type(error).__name__}: "
                f"{error}); each needs this version of Python and of marketsim"
            ) from error
