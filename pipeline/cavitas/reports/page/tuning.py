"""The page of `tune`: whether to trust the fit, what to turn, and what was found."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cavitas.arrays import Complexes, Reals
from cavitas.errors import InputError
from cavitas.reports.page.content import Headline, Item, PageTable, Text, number, shown
from cavitas.reports.page.couplings import Stored, coupling_diagram
from cavitas.reports.page.response import scattering
from cavitas.reports.page.source import Source
from cavitas.spec.units import show_band

_MOST_OPEN_ROWS = 40


def headline(source: Source) -> Headline:
    """Build the headline that says whether the spec is met, and whether the fit can be trusted."""
    from cavitas.reports.tuning_actions import verdict_in_words

    if "tuning.json" not in source.names:
        return Headline("Unfinished", "open", "There is no advice yet. Give the same `cavitas tune` command again.")
    found = source.json("tuning.json")
    band = f" over {show_band(*found['band_hz'])}" if "band_hz" in found else ""
    fit = f"The model fits to {number(found['rms']):.2g} rms{band}."
    verdict, met = verdict_in_words(found), found.get("met")
    if not found["trusted"]:
        return Headline("Not to be trusted", "bad", " ".join([verdict, fit, *found.get("doubts", [])]).strip())
    if met is not None:
        return Headline(
            f"Spec {'met' if met else 'not met'}. Trusted fit", "good" if met else "open", f"{verdict} {fit}"
        )
    now = f" The part's return loss is {loss:.1f} dB." if (loss := found.get("return_loss")) is not None else ""
    return Headline("Trusted fit", "good", f"{fit} That judges the fit, and not the part.{now}")


def summary(source: Source) -> str:
    """Name the data that were fitted, for the line under the title."""
    return str(source.json("tuning.json").get("source", ""))


def advice(source: Source) -> list[Item]:
    """Build the tables of moves and corrections, with a warning if the fit is not trusted."""
    from cavitas.reports.tuning_actions import actions, why_none

    found = source.json("tuning.json")
    items: list[Item] = []
    for listed in actions(found):
        items += [Text(listed.above)] * bool(listed.above)
        items += [PageTable(listed.header, listed.rows, "rwr"), *[Text(listed.below)] * bool(listed.below)]
    if not found.get("trusted"):
        return [Text("Do not act on this: the fit is not to be trusted.", "bad"), *items] if items else []
    return [Text(words)] if (words := why_none(found)) else items


def response(source: Source) -> list[Item]:
    """Build the chart of the data, the fit and the target, or of the fit alone if the data are missing."""
    fit, data = source.network("fit"), source.network("data")
    if fit and data and data.s.shape == fit.s.shape and np.allclose(data.frequency, fit.frequency):
        target = source.attempt("The target's response", partial(_target_response, data.frequency))
        return scattering("The data (broad) and the fit (thin)", source, data, fit.s, target)
    return scattering("The fitted model", source, fit) if fit else []


def diagram(source: Source) -> list[Item]:
    """Build the coupling diagram, with the values found beside any target's."""
    found, stored = source.json("tuning.json"), source.json("matrix.json")
    if not found or not stored:
        return []
    keys = ("found",) if found.get("return_loss") is None else ("target", "found")
    values = {
        (str(coupling["nodes"][0]), str(coupling["nodes"][1])): [complex(number(coupling[key])) for key in keys]
        for coupling in found["couplings"]
        if coupling["nodes"][0] != coupling["nodes"][1] and (coupling["target"] or not coupling.get("held"))
    }
    strays = [(str(c["nodes"][0]), str(c["nodes"][1])) for c in found["couplings"] if c.get("stray")]
    return [*coupling_diagram(source, Stored.of(stored), values, strays)]


def findings(source: Source) -> list[Item]:
    """Build the tables of the resonators and couplings that were found."""
    from cavitas.extraction.advice.wording import frequency_unit, with_sigma

    if not (found := source.json("tuning.json")):
        return []
    aimed = found.get("return_loss") is not None  # a test piece has no target
    size, unit = frequency_unit(max((max(abs(r["offset_hz"]), r["sigma_hz"]) for r in found["resonators"]), default=0))
    both = any(r.get("detuning_hz", r["offset_hz"]) != r["offset_hz"] for r in found["resonators"])
    resonators = [
        [
            str(r["name"]) + _group(r),
            shown(r["frequency_hz"] / 1e6, ".3f"),
            with_sigma(r["offset_hz"] / size, r["sigma_hz"] / size, sign="+") if aimed else "",
            with_sigma(r["detuning_hz"] / size, r["detuning_sigma_hz"] / size, sign="+") if both else "",
            with_sigma(r["q"], r.get("q_sigma") or 0) if r.get("q") else "no loss seen",
        ]
        for r in found["resonators"]
    ]
    couplings = [
        [
            "-".join(c["nodes"]) + _group(c) + " (stray)" * bool(c.get("stray")),
            shown(c["target"], "z.4f") if aimed else "",
            with_sigma(c["found"], c["sigma"]),
            *(with_sigma(c[key], c.get(f"{key}_sigma") or 0) if key in c else "" for key in ("k", "qe")),
        ]
        for c in found["couplings"]
        if not c.get("held")
    ]
    tables = (
        PageTable(
            ["Resonator", "Frequency, MHz", f"Offset, {unit}", f"From tuned, {unit}", "Qu"],
            resonators,
            "lrrrr",
            "Resonators",
        ),
        PageTable(["Coupling", "Target", "Found", "k", "Qe"], couplings, "lrrrr", "Couplings"),
    )
    return [replace(t, folded=len(t.rows) > _MOST_OPEN_ROWS).without_empty_columns() for t in tables if t.rows]


def _target_response(frequency: Reals, source: Source) -> Complexes | None:
    from cavitas.network.matrix_file import read_matrix

    if not source.json("target.json") or not source.json("matrix.json"):
        return None
    try:
        target, found = (read_matrix(source.path / name) for name in ("target.json", "matrix.json"))
        return target.as_lossy_as(found).response(frequency)
    except InputError as error:
        raise ValueError(error) from None


def _group(finding: dict[str, Any]) -> str:
    return f" ({finding['group']})" if finding.get("group") else ""
