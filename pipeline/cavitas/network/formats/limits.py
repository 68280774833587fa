"""Size limits of an S-parameter file. The largest analysers sweep 200,001 points, or switch 48 ports."""

from cavitas.errors import InputError

MAX_MEGABYTES = 256
MAX_LINES = 5_000_000
MAX_LINE = 2_000_000  # characters; a point of 128 ports has 32,769 numbers
MAX_STATEMENTS = 20_000  # option lines and keywords, or tables
MAX_TITLES = 2000  # lines
MAX_PORTS = 128
MAX_POINTS = 500_000
MAX_ENTRIES = 20_000_000


def require_size(source: str, *, ports: int = 1, points: int = 1) -> None:
    """Refuse a network with too many ports or points."""
    if not 1 <= ports <= MAX_PORTS:
        raise InputError(f"{source}: {ports} ports, and cavitas reads 1 to {MAX_PORTS}. Export the ports you need.")
    most = min(MAX_POINTS, MAX_ENTRIES // ports**2)
    if points > most:
        raise InputError(
            f"{source}: {points:,} points, and the limit for a {ports}-port is {most:,}. Export fewer points."
        )


def split_lines(source: str, text: str) -> list[str]:
    """Split text into lines, refusing a file that has too many, or one that is too long."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{source}: more than the limit of {MAX_LINES:,} lines. Export fewer points.")
    lines = text.split("\n")
    if len(longest := max(lines, key=len)) > MAX_LINE:
        raise InputError(
            f"{source}: line {lines.index(longest) + 1}: longer than the limit of {MAX_LINE:,} characters. "
            "Give each point its own lines."
        )
    return lines
