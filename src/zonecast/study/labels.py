"""Sexes, years and zone codes as people write them."""

import re
from collections import defaultdict
from collections.abc import Iterable

BOTH_SEXES = 2

_SEXES = {
    **dict.fromkeys(("f", "female", "females", "woman", "women", "girl", "girls"), 0),
    **dict.fromkeys(("m", "male", "males", "man", "men", "boy", "boys"), 1),
    **dict.fromkeys(("t", "total", "all", "both", "persons", "people", "all persons", "all people"), BOTH_SEXES),
    **dict.fromkeys(("both sexes", "all sexes", "total persons", "total people", "total sex"), BOTH_SEXES),
}
_YEAR = re.compile(
    r"(?:mid[- ]?|y|year )?(?P<year>1[5-9]\d\d|2[0-4]\d\d)"
    r"(?:\.0+| ?[/\-\u2013] ?(?P<until>\d\d|\d{4})|-\d\d-\d\d(?:[ t]00:00:00)?)?"
)


def fold(text: str) -> str:
    """Reduce a label to lower case and single spaces."""
    return " ".join(text.casefold().replace("_", " ").split())


def parse_sex(label: str) -> int | None:
    """Read 0 for female, 1 for male or BOTH_SEXES; None for anything else."""
    return _SEXES.get(fold(label))


def parse_year(label: str) -> int | None:
    """Read "2015", "mid-2015" or a date in that year. An interval such as "2015/16" gives its start."""
    match = _YEAR.fullmatch(fold(label))
    if not match:
        return None
    year = int(match["year"])
    # "2015-06" is a month, and "2015-01" would run backwards.
    length = (int(match["until"]) - year) % (100 if len(match["until"]) == 2 else 10_000) if match["until"] else 1
    return year if 1 <= length <= 25 else None


def plain_code(code: str) -> str:
    """Strip from a code what spreadsheets add to it or take from it: 01001, 1001 and 1001.0 are one."""
    code = code.removeprefix("'")
    number = re.fullmatch(r"0*([0-9]+)(?:[.,]0+)?", code)
    return number[1] if number else fold(code)


def unambiguous(pairs: Iterable[tuple[str, int]]) -> dict[str, int]:
    """Map each key to its value, leaving out keys that have several."""
    values = defaultdict(set)
    for key, value in pairs:
        values[key].add(value)
    return {key: found.pop() for key, found in values.items() if len(found) == 1}
