"""Why a run has no verdict."""

from cavitas.report.source import Source


def stopped_because(source: Source) -> str:
    return ""
