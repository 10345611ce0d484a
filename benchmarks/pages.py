"""What the scripts that write figures into the docs share."""

import os
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("ZONECAST_DATA", ROOT.parent / "shared" / "data"))


def table(header, rows):
    """Write a Markdown table, with all but the first column to the right."""
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def fill(page, name, *parts):
    """Replace what stands between <!-- name --> and <!-- end --> in a page of the docs."""
    path, text = ROOT / "docs" / page, "\n\n".join(parts)
    pattern = re.compile(f"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    filled = pattern.sub(lambda _: f"\n{text}\n\n", path.read_text(encoding="utf-8"), count=1)
    path.write_text(filled, encoding="utf-8")
    print(text, end="\n\n", flush=True)
