"""Sexes, years and zone codes as people write them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

BOTH_SEXES = 2

_FEMALE = "f w female females fem woman women girl girls weiblich frauen femme femmes feminin mujer mujeres femmine "
_FEMALE += "mulheres vrouwen kvinnor kvinner kvinder naiset konur kobiety"
_MALE = "m male males man men boy boys mannlich manner homme hommes masculin hombre hombres maschi homens mannen menn "
_MALE += "miehet karlar mezczyzni"
_BOTH = "t, total, all, both, persons, people, all persons, all people, both sexes, all sexes, total persons, "
_BOTH += "total people, total sex, insgesamt, ensemble, totale, totaal, totalt, ambos sexos"
_SEXES = (
    dict.fromkeys(_FEMALE.split(), 0) | dict.fromkeys(_MALE.split(), 1) | dict.fromkeys(_BOTH.split(", "), BOTH_SEXES)
)

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = rf"(?:\d\d?[./-]\d\d?[./-]|(?:\d\d?(?:st|th)?[ -])?{_MONTH}[ -](?:\d\d?,? )?)"
_YEAR = re.compile(
    rf"(?:mid[- ]?|x|y|year |{_DAY})?(?P<year>1[5-9]\d\d|2[0-4]\d\d)"
    r"(?:[.,]0+| ?(?:[/\-\u2013]|to) ?(?P<until>\d\d|\d{4})|[-/.]\d\d?[-/.]\d\d?(?:[ t]00:00(?::00)?)?)?"
    r"(?:\*+| ?[(\[]\w{1,12}[)\]])?",
    re.ASCII,
)


def fold(text: str) -> str:
    """Reduce a label to lower case and single spaces."""
    return " ".join(text.casefold().replace("_", " ").split())


def words(text: str) -> list[str]:
    """Split text into words and numbers, in lower case and without accents. "AgeGroup2" has three."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced.casefold()) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", plain.replace("&", " and ").replace("\xf8", "o"))


def parse_sex(label: str) -> int | None:
    """Read 0 for female, 1 for male or BOTH_SEXES; None for anything else."""
    return _SEXES.get(" ".join(words(label)))


def parse_year(label: str) -> int | None:
    """Read "2015", "mid-2015" or a date in that year. An interval such as "2015/16" gives its start."""
    match = _YEAR.fullmatch(fold(label).removeprefix("'"))
    if not match:
        return None
    # "2015-06" is a month, and "2015-01" would run backwards.
    return int(match["year"]) if 1 <= years_spanned(label) <= 25 else None


def years_spanned(label: str) -> int:
    """Return 5 for a label such as "2015-2020", and 1 for one that names a single year."""
    match = _YEAR.fullmatch(fold(label).removeprefix("'"))
    if not match or not match["until"]:
        return 1
    return (int(match["until"]) - int(match["year"])) % (100 if len(match["until"]) == 2 else 10_000)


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
