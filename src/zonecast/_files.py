"""Writing results so that a failure leaves the earlier ones whole."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from zonecast._errors import InputError


@contextmanager
def staged(folder: Path, stale: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder whose contents move into `folder` once all are written.

    Entries named in `stale` belong to an earlier result and go if they are not written again.
    The user's other files in `folder` are left alone.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
    except OSError as error:
        raise InputError(f"{folder}: cannot write here ({error.strerror}). Choose another folder.") from error
    new, old = scratch / "new", scratch / "old"
    new.mkdir()
    old.mkdir()
    try:
        yield new
        _swap(folder, new, old, stale)
    except OSError as error:
        raise InputError(
            f"{folder}: the results could not be written ({error}). Close any of them that is open in "
            "another program, or choose another folder. Earlier results are unchanged."
        ) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _swap(folder: Path, new: Path, old: Path, stale: Iterable[str]) -> None:
    written = sorted(path.name for path in new.iterdir())
    moves = [(folder / name, old / name) for name in {*written, *stale} if (folder / name).exists()]
    moves += [(new / name, folder / name) for name in written]
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


def write_whole(path: Path, content: bytes) -> None:
    """Replace one file in a single step."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
