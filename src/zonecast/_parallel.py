"""Doing the same work for many items: in this process, on local cores, or on a Dask cluster."""

import os
import pickle
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from zonecast._cluster import on_cluster
from zonecast._errors import InputError
from zonecast._limits import memory

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Answer = TypeVar("Answer")

_WORTH_PROCESSES = 3e7  # cohorts projected; below this, starting workers takes longer than the work
_shared: Any = None  # in a local worker only


@dataclass(frozen=True)
class Workers:
    """Where work runs: on the Dask `scheduler` if there is one, or else in `count` processes, by default one a core."""

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.count < 1:
            raise InputError(f"There cannot be {self.count} workers. Give 1 or more.")

    def map(
        self, work: Callable[[Shared, Item], Answer], shared: Shared, items: Sequence[Item], size: float
    ) -> Generator[tuple[Item, Answer], None, None]:
        """Yield each item with work(shared, item) as it is finished. `size` is the cohorts that one item projects."""
        if self.scheduler is not None:
            yield from on_cluster(partial(_on_one_thread, work), shared, items, self.scheduler)
        elif len(items) < 2 or self.count == 1 or (self.count is None and size * len(items) < _WORTH_PROCESSES):
            yield from ((item, _on_one_thread(work, shared, item)) for item in items)
        else:
            yield from _on_cores(work, shared, items, self.count)


def _on_one_thread(work: Callable[[Shared, Item], Answer], shared: Shared, item: Item) -> Answer:
    # The last digits of a matrix product depend on how many threads share it.
    with threadpool_limits(1):
        return work(shared, item)


def _exit_with_parent(lifeline: Connection) -> None:
    """Wait on a pipe that nobody writes to. It closes when the parent ends, however that happens."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)


def _receive(packed: bytes, lifeline: Connection) -> None:
    global _shared
    threading.Thread(target=_exit_with_parent, args=(lifeline,), daemon=True).start()
    _shared = pickle.loads(packed)


def _in_worker(work: Callable[[Any, Item], Answer], item: Item) -> Answer:
    return _on_one_thread(work, _shared, item)


def _on_cores(
    work: Callable[[Shared, Item], Answer], shared: Shared, items: Sequence[Item], count: int | None
) -> Generator[tuple[Item, Answer], None, None]:
    import loky  # unlike multiprocessing, it needs no `if __name__ == "__main__"` in the user's script

    packed, waiting = pickle.dumps(shared), iter(items)
    count = min(count or max(1, min(loky.cpu_count(), int(memory() / (5 * len(packed) + 3e8)) - 1)), len(items))
    lifeline, held_open = Pipe(duplex=False)
    pool = loky.ProcessPoolExecutor(count, initializer=_receive, initargs=(packed, lifeline))
    running: dict[Any, Item] = {}
    try:
        while True:
            running |= {pool.submit(_in_worker, work, item): item for item in islice(waiting, 2 * count - len(running))}
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except BrokenExecutor as error:
        raise InputError("A worker was stopped, perhaps for lack of memory. Run again with fewer --workers.") from error
    finally:
        pool.shutdown(kill_workers=bool(running))
        held_open.close()
        lifeline.close()
