"""How long work tells its caller where it has got to."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with what is being done, the parts finished and the parts in all."""


def silent(task: str, done: int, total: int) -> None:
    """Report nothing."""
