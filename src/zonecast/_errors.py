"""The one error that bad input raises, and ways to report many problems at once."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from types import UnionType


class InputError(ValueError):
    """Something in a study, scenario or model needs the user's attention.

    Parameters
    ----------
    *problems
        One message for each, naming the file, the place and the remedy. They are kept as the list `problems`.

    Examples
    --------
    >>> import zonecast as zc
    >>> try:
    ...     zc.load("nowhere")
    ... except zc.InputError as error:
    ...     error.problems
    ['nowhere: no such study. Give its folder or its study.toml.']
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = list(problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class Problems(list[str]):
    """Problems found so far, so that one run reports them all."""

    @contextmanager
    def collect(self) -> Iterator[None]:
        """Record an InputError from the block and carry on after it."""
        try:
            yield
        except InputError as error:
            self.extend(error.problems)

    def check(self) -> None:
        """Raise every problem recorded, if there is any."""
        if self:
            raise InputError(*dict.fromkeys(self))


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join the first few items for a message: "a, b, c and 12 more"."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def nearest(word: str, choices: Iterable[str]) -> str:
    """Suggest the closest of `choices` as " (did you mean 'x'?)", or nothing if none is close."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.55)
    return f" (did you mean {by_folded[close[0]]!r}?)" if close else ""


class WrongArgumentError(InputError, TypeError):
    """A function was given one stage of the work in place of another."""


A_STUDY = 'a Study. Read one first: study = zonecast.load("folder")'
A_MODEL = 'a Model. Make one first: model = zonecast.calibrate(zonecast.load("folder"))'


def check_argument(argument: object, kind: type | UnionType, function: str, needed: str) -> None:
    """Explain a call such as project(study), which skips a stage."""
    if not isinstance(argument, kind):
        given = (
            f"the path {str(argument)!r}" if isinstance(argument, str | PathLike) else f"a {type(argument).__name__}"
        )
        raise WrongArgumentError(f"{function}() was given {given}, and needs {needed}.")


def plural(word: str, count: int) -> str:
    """Add an s to a word, unless there is one of it."""
    return word if count == 1 else f"{word}s"


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse an argument that is not one of its choices."""
    choices = list(choices)
    if value not in choices:
        wanted = ", ".join(map(repr, choices))
        raise InputError(f"{name} cannot be {value!r}{nearest(str(value), choices)}. Choose from {wanted}.")
