"""Doing the same work for many items: in this process, on local cores, or on a Dask cluster."""

import pickle
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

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
            yield from _on_cluster(work, shared, items, self.scheduler)
        elif len(items) < 2 or self.count == 1 or (self.count is None and size * len(items) < _WORTH_PROCESSES):
            yield from ((item, _on_one_thread(work, shared, item)) for item in items)
        else:
            yield from _on_cores(work, shared, items, self.count)


def _on_one_thread(work: Callable[[Shared, Item], Answer], shared: Shared, item: Item) -> Answer:
    # The last digits of a matrix product depend on how many threads share it.
    with threadpool_limits(1):
        return work(shared, item)


def _receive(packed: bytes) -> None:
    global _shared
    _shared = pickle.loads(packed)


def _in_worker(work: Callable[[Any, Item], Answer], item: Item) -> Answer:
    return _on_one_thread(work, _shared, item)


def _on_cores(
    work: Callable[[Shared, Item], Answer], shared: Shared, items: Sequence[Item], count: int | None
) -> Generator[tuple[Item, Answer], None, None]:
    import loky  # unlike multiprocessing, it needs no `if __name__ == "__main__"` in the user's script

    packed, waiting = pickle.dumps(shared), iter(items)
    count = min(count or max(1, min(loky.cpu_count(), int(memory() / (5 * len(packed) + 3e8)) - 1)), len(items))
    pool = loky.ProcessPoolExecutor(count, initializer=_receive, initargs=(packed,))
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


def _on_cluster(
    work: Callable[[Shared, Item], Answer], shared: Shared, items: Sequence[Item], address: str
) -> Generator[tuple[Item, Answer], None, None]:
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs the dask extra. Install it with: pip install distributed") from error
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Check the address, or leave it out.") from error
    with client:
        # As the result of a task, unlike scattered data, it is made again if its worker dies.
        there = client.submit(pickle.loads, pickle.dumps(shared))
        running = {client.submit(_on_one_thread, work, there, item, pure=False): item for item in items}
        for future, answer in distributed.as_completed(list(running), loop=client.loop, with_results=True):
            yield running.pop(future), answer
