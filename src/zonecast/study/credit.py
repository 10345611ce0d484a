"""The credit for a study's data, where study.toml gives none."""

import re
from pathlib import Path

_CREDITS = re.compile(r"\b(publisher|copyright|public domain|source:)", re.IGNORECASE)
_LONGEST = 240  # characters; it stands under every map


def quoted_credit(folder: Path) -> str:
    """Quote the first sentence of SOURCES.md that names a publisher or rights, and point to the rest."""
    if not (file := folder / "SOURCES.md").is_file():
        return ""
    lines = file.read_text(encoding="utf-8", errors="replace").splitlines()
    prose = " ".join(line for line in lines if not line.startswith(("#", "|")))
    prose = re.sub(r" at `[0-9a-f]{40}`|[`*]", "", " ".join(prose.split()))
    found = (said for said in re.split(r"(?<=\.) (?=[A-Z])", prose) if _CREDITS.search(said) and len(said) < _LONGEST)
    return f"{next(found, '')} See the study's SOURCES.md.".strip()
