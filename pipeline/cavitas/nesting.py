"""Limits on the depth and size of TOML and JSON, which are checked in one pass before any parser sees the text.

tomllib's time and memory grow as the square of a dotted key's length, and the other parsers recurse.
"""

import re
from dataclasses import dataclass

DEEPEST = 20


@dataclass(frozen=True)
class TextLimits:
    """The most that a text may hold. `tokens` finds its comments, values and punctuation."""

    tokens: re.Pattern[str]
    items: int
    letters: int  # of one key or value

    def fault(self, text: str) -> str | None:
        """Name the line that passes a limit, with the remedy, or return None."""
        opened, depth, items = [0], 0, 0
        for token in self.tokens.finditer(text):
            mark = text[token.start()]
            if mark in "[{":
                opened.append(depth := depth + 1)
            elif mark == ".":
                depth += 1
            elif mark in "]}" and len(opened) > 1:
                depth = opened.pop() - 1
                continue
            elif mark in ",\n":
                depth = opened[-1]
            items += mark not in "#\n,"
            if depth > DEEPEST:
                fault = f"nested deeper than the limit of {DEEPEST} levels. Check the brackets and dotted keys."
            elif items > self.items:
                fault = f"more than the limit of {self.items:,} items. Check that it is the right file."
            elif mark != "#" and token.end() - token.start() > self.letters:
                fault = f"a key or value longer than the limit of {self.letters:,} characters. Shorten it."
            else:
                continue
            line = text.count("\n", 0, token.start()) + 1
            return f"line {line}: {fault}"
        return None


# A string that is never closed runs to the end, so that no search is repeated.
_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_LONG_STRINGS = r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}' + r"|'''(?:[^']++|'(?!''))*+'{0,5}"

TOML = TextLimits(
    re.compile(rf"""#.*|{_LONG_STRINGS}|{_STRING}|'[^'\n]*+'?|[][{{}},.\n]|[^][{{}},.\s#"'=]++"""), 5_000, 1_000
)
# A full matrix of 512 nodes, with complex couplings and slopes, has 920,000 items.
JSON = TextLimits(re.compile(rf"""{_STRING}|[][{{}}]|[^][{{}},.\s":][^][{{}},\s":]*+"""), 1_000_000, 100_000)
