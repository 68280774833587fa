"""Showing users' text as text."""

import unicodedata


def printable(text: str) -> str:
    """Control characters are spelt out, to keep to one line; the wide and narrow spaces in names are not."""
    return "".join(c if c.isprintable() or unicodedata.category(c) == "Zs" else repr(c)[1:-1] for c in text)
