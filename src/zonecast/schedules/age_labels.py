"""Age groups as tables write them."""

import re

from zonecast.schedules.ages import OLDEST, AgeGroup

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FILLER = re.compile(r"(?<![a-z])(aged?|ages|years?|yrs?|old|of|y|from)(?![a-z])")
_N = r"(\d{1,3})"
_FORMS = [
    (re.compile(pattern), group)
    for pattern, group in (
        (rf"{_N}(?:\.0+)?", lambda a: (a, a + 1)),
        (rf"{_N} ?(?:to under|to less than|and under|[-] ?<) ?{_N}", lambda a, b: (a, b)),
        (rf"\[{_N}, ?{_N}\)", lambda a, b: (a, b)),
        (rf"{_N} ?(?:-|to|t|through|\.\.| ) ?{_N}", lambda a, b: (a, b + 1)),
        (rf"{_N} ?(?:\+|-|plus|(?:and|or|&) (?:over|older|above|more|up))", lambda a: (a, OLDEST)),
        (rf"(?:ge|>=|≥) ?{_N}", lambda a: (a, OLDEST)),
        (rf"(?:under|less than|below|lt|u|<) ?{_N}", lambda a: (0, a)),
        (rf"(?:le|<=|≤|up to) ?{_N}", lambda a: (0, a + 1)),
        (rf"{_N} (?:and|or) (?:under|younger|less|below)", lambda a: (0, a + 1)),
        (r"in 1st|under one|infants?", lambda: (0, 1)),
        (r"(?:total|all|t)(?: (?:all|groups|total))*", lambda: (0, OLDEST)),
    )
]

_LAST_FIRST_AGE, _LAST_END_AGE = 130, 200  # a larger number is a code, such as 999 for all ages
_MISREAD_AS_DATES = ([1, 4], [5, 9], [10, 14], [5, 14], [10, 19], [1, 14])  # the usual groups that look like dates


def parse_age(label: str) -> AgeGroup | None:
    """Read an age label.

    Parameters
    ----------
    label
        Such as "0-4", "0 to 4", "Under 1 year", "85 and over" or "Y_GE85".

    Returns
    -------
    AgeGroup or None
        The group. A total gives all ages, and a label that is no age gives None.

    Examples
    --------
    >>> from zonecast.schedules import parse_age
    >>> parse_age("20 to 24 years")
    AgeGroup(first=20, end=25)
    >>> print(parse_age("85 and over"))
    85+
    """
    text = re.sub(r"[\u2010-\u2015\u2212]", "-", label.casefold()).replace("_", " ")
    text = " ".join(_FILLER.sub(" ", text).split())
    for pattern, group in _FORMS:
        if match := pattern.fullmatch(text):
            first, end = group(*map(int, match.groups()))
            if first < end <= _LAST_END_AGE and first <= _LAST_FIRST_AGE:
                return AgeGroup(min(first, OLDEST - 1), min(end, OLDEST))
    return None


def age_from_date(label: str) -> AgeGroup | None:
    """Undo a spreadsheet's reading of an age group as a date: "05-Sep" was 5-9, "Oct-14" was 10-14."""
    text = label.casefold().strip()
    if full := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)(?:[ t]00:00:00)?", text):
        year, month, day = map(int, full.groups())
        # The program completed the date with this year or with the first of the month.
        pairs = [sorted((month, day)), [month, year % 100] if day == 1 else [0, 0]]
    else:
        parts = re.split(r"[-/ .]+", text)
        if len(parts) != 2 or sum(part[:3] in _MONTHS for part in parts) != 1:
            return None
        numbers = [_MONTHS.index(part[:3]) + 1 if part[:3] in _MONTHS else part for part in parts]
        if not all(re.fullmatch(r"[0-9]{1,2}", str(number)) for number in numbers):
            return None
        pairs = [sorted(map(int, numbers))]
    usual = [pair for pair in pairs if pair in _MISREAD_AS_DATES]
    return AgeGroup(usual[0][0], usual[0][1] + 1) if usual else None
