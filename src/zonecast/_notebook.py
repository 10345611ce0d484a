"""How objects show themselves in a notebook."""

from html import escape

import pandas as pd


def card(title: str, text: str, table: pd.DataFrame) -> str:
    """Write a heading, a line of text and the ends of a table as HTML. Nothing in them is taken as markup."""
    rows = table.to_html(max_rows=12, border=0, na_rep="", float_format="{:,.2f}".format)
    return f"<div><h4>{escape(title)}</h4><p>{escape(text)}</p>{rows}</div>"
