"""Names in any script. Matplotlib's own font has Latin, Greek and Cyrillic letters, and draws boxes for most others."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

_LAST_CYRILLIC = "\u052f"


def foreign_letters(text: str) -> str:
    """Return the letters of a text that are in other scripts than those three."""
    return "".join(sorted({letter for letter in text if letter > _LAST_CYRILLIC and letter.isalpha()}))


def has_other_scripts(figure: Figure) -> bool:
    """Tell whether any text of a figure has such letters."""
    return any(foreign_letters(text.get_text()) for text in figure.findobj(Text))


def add_fallback_fonts(figure: Figure) -> None:
    """Give each text with such letters the installed fonts that have them."""
    for text in figure.findobj(Text):
        if families := [family for letter in foreign_letters(text.get_text()) if (family := _family_with(letter))]:
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))


def can_draw(text: str) -> bool:
    """Tell whether this machine has fonts for a text."""
    return all(map(_family_with, foreign_letters(text)))


@cache
def _family_with(letter: str) -> str | None:
    return next((family for family, codes in _installed().items() if ord(letter) in codes), None)


@cache
def _installed() -> dict[str, frozenset[int]]:
    """Return the characters of each family of upright fonts."""
    found: dict[str, frozenset[int]] = {}
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        # Last Resort has a box for every character.
        if font.style == "normal" and font.name not in found and not font.name.startswith("Last"):
            with suppress(OSError, RuntimeError):
                found[font.name] = frozenset(font_manager.get_font(font.fname).get_charmap())
    return found
