"""Writing results so that a failure leaves the earlier ones whole, and no file of the user's is lost."""

import errno
import os
import re
import shutil
import socket
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from zonecast._errors import InputError, listing
from zonecast._ownership import MODEL_FILES, is_own

_SCRATCH_NAME = re.compile(r"\.writing-[a-z0-9_]{8}")
_SCRATCH_PARTS = {"new", "old", "writer"}
_ABANDONED_SECONDS = 24 * 3600  # for a scratch folder whose writer cannot be asked whether it is alive


@contextmanager
def staged(folder: Path, stale: Iterable[str] = (), *, force: bool = False) -> Iterator[Path]:
    """Yield a scratch folder whose contents move into `folder` once all are written.

    Only files that zonecast wrote are replaced, unless `force` is set. The paths in `stale` would belie the new
    results, and go if zonecast wrote them. Every other file in `folder` is left alone.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(folder)
        scratch = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
    except OSError as error:
        raise InputError(f"{folder}: cannot write here ({error.strerror}). Choose another folder.") from error
    new, old = scratch / "new", scratch / "old"
    try:
        (scratch / "writer").write_text(f"{os.getpid()} {socket.gethostname()}", encoding="utf-8")
        new.mkdir()
        yield new
        written = _files_in(new)
        check_replaceable(folder, written, force=force)
        _swap(folder, new, old, written, [name for name in stale if name not in written and is_own(folder / name)])
    except OSError as error:
        remedy = "Check that the disk has room and that no other program has the files open, or choose another folder."
        if error.errno in (errno.ENOSPC, errno.EFBIG):
            remedy = "Make room on the disk, or choose another folder."
        kept = " Earlier results are unchanged." if any(path.name != scratch.name for path in folder.glob("*")) else ""
        raise InputError(
            f"{folder}: the results could not be written ({error.strerror or error}). {remedy}{kept}"
        ) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def check_replaceable(folder: Path, names: Iterable[str], *, force: bool = False) -> None:
    """Refuse to write some files into a folder if that would replace anything of the user's."""
    present = [name for name in names if os.path.lexists(folder / name)]
    if folders := [name for name in present if (folder / name).is_dir()]:
        raise InputError(f"{folder}: {listing(folders)} is a folder, and a result has that name. Choose another --out.")
    theirs = [] if force else [name for name in present if not is_own(folder / name)]
    remedy = "Choose another folder, or add --force (in Python, force=True) to replace"
    if set(theirs) & set(MODEL_FILES):
        raise InputError(f"{folder}: the model here has been edited, or may have been. {remedy} it.")
    if theirs:
        raise InputError(
            f"{folder}: results would replace {listing(theirs)}, which zonecast did not write, or which changed "
            f"after it did. {remedy} {'them' if len(theirs) > 1 else 'it'}."
        )


def _files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _swap(folder: Path, new: Path, old: Path, written: list[str], stale: list[str]) -> None:
    moves = [(folder / name, old / name) for name in dict.fromkeys([*written, *stale]) if (folder / name).exists()]
    moves += [(new / name, folder / name) for name in written]
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
    for emptied in {(folder / name).parent for name in stale} - {folder}:
        with suppress(OSError):  # it holds files of the user's too
            emptied.rmdir()


def _clear_abandoned(folder: Path) -> None:
    """Remove the scratch folders of runs that were killed."""
    for scratch in folder.glob(".writing-*"):
        with suppress(OSError):
            parts = {part.name for part in scratch.iterdir()}
            if (_SCRATCH_NAME.fullmatch(scratch.name) or parts <= _SCRATCH_PARTS) and not _in_use(scratch):
                _undo_swap(folder, scratch)
                shutil.rmtree(scratch)


def _undo_swap(folder: Path, scratch: Path) -> None:
    """Put back the earlier results of a run that was killed while it moved its own into place."""
    if _files_in(scratch / "new"):
        for name in _files_in(scratch / "old"):
            (scratch / "old" / name).replace(folder / name)


def _in_use(scratch: Path) -> bool:
    if not (scratch / "writer").is_file():
        return False
    process, _, machine = (scratch / "writer").read_text(encoding="utf-8", errors="replace").partition(" ")
    if os.name != "posix" or machine != socket.gethostname() or not process.isdecimal():
        return time.time() - scratch.stat().st_mtime < _ABANDONED_SECONDS
    try:
        os.kill(int(process), 0)  # signal 0 only asks
    except ProcessLookupError:
        return False
    return True


def write_whole(path: Path, content: bytes) -> None:
    """Replace one file in a single step."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
