"""Doing work on a Dask cluster, which may be empty, be lost, or have another zonecast than ours."""

import logging
import pickle
import queue
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from functools import lru_cache
from importlib import import_module
from typing import Any

from zonecast._errors import InputError
from zonecast._version import VERSION

_CONNECT_SECONDS = 10
_QUIET_SECONDS = 3  # with no answer for this long, the scheduler is asked whether it has workers
_PATIENCE_SECONDS = 1800  # with no workers; a cluster that scales up through a job queue can take many minutes
_RESUME = "Repeating the command resumes from any finished draws."


def on_cluster(
    work: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any], address: str
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each item with work(shared, item) as the cluster at `address` finishes it."""
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs the dask extra. Install it with: pip install distributed") from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Check the address, or leave it out.") from error
    task, finished = _checked_task(), queue.SimpleQueue[Any]()
    dask_log = logging.getLogger("distributed.client")
    dask_log.addFilter(_without_traceback)
    try:
        with client:
            # As the result of a task, unlike scattered data, it is made again if its worker dies.
            packed = client.submit(bytes, pickle.dumps((work, shared)))
            running = {client.submit(task, packed, item, pure=False): item for item in items}
            for future in running:
                future.add_done_callback(finished.put)
            while running:
                future = _next_finished(client, finished, address)
                version, answer = future.result()
                if version != VERSION:
                    has = "no zonecast" if version is None else f"zonecast {version}"
                    raise InputError(
                        f"A worker of the cluster at {address} has {has}, and this is version {VERSION}. "
                        "Install the same version on every worker."
                    )
                yield running.pop(future), answer
    except distributed.KilledWorker as error:
        raise InputError(f"Workers at {address} keep dying, perhaps for lack of memory. {_RESUME}") from error
    except (CancelledError, OSError, distributed.client.ClosedClientError) as error:
        raise InputError(f"The cluster at {address} was lost. Start it again. {_RESUME}") from error
    finally:
        dask_log.removeFilter(_without_traceback)


def _without_traceback(record: logging.LogRecord) -> bool:
    """Drop the tracebacks that Dask logs as it tries to reconnect. The loss itself is raised as an error."""
    return record.exc_info is None


def _checked_task() -> Callable[[bytes, Any], tuple[str | None, Any]]:
    """Make the task that returns a worker's version, and its answer only if that is ours.

    Workers may join at any time, so every task checks. A nested function is sent whole, and not by name, so the
    check runs before anything is asked of the worker's own zonecast.
    """
    wanted = VERSION

    def task(packed: bytes, item: Any) -> tuple[str | None, Any]:
        try:
            version = getattr(import_module("zonecast"), "__version__", None)
        except ImportError:
            return None, None
        if version != wanted:
            return version, None

        work, shared = unpacked(packed)
        return version, work(shared, item)

    return task


@lru_cache(maxsize=1)
def unpacked(packed: bytes) -> Any:
    """Unpickle a job once for all its tasks on a worker."""
    return pickle.loads(packed)


def _next_finished(client: Any, finished: "queue.SimpleQueue[Any]", address: str) -> Any:
    empty_since = None
    while True:
        try:
            return finished.get(timeout=_QUIET_SECONDS)
        except queue.Empty:
            if client.status != "running":
                raise ConnectionError(address) from None
        if client.nthreads():
            empty_since = None
        elif empty_since is None:
            empty_since = time.monotonic()
            logging.getLogger("zonecast").warning(
                "The cluster at %s has no workers. Waiting for workers to join; Ctrl+C stops.", address
            )
        elif time.monotonic() - empty_since > _PATIENCE_SECONDS:
            raise InputError(
                f"The cluster at {address} has no workers. Start some, or leave --scheduler out. {_RESUME}"
            )
