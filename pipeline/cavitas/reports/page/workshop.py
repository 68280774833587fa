"""Loss, drift, yield and power, from workshop.json and the lossy response."""

from typing import Any

import numpy as np

from cavitas.analysis.record import ScrewSetting
from cavitas.network.names import parameter_name
from cavitas.reports.page.charts import Axis, LimitLine, Trace, chart, decibels, frequency_axis
from cavitas.reports.page.content import Cell, Figure, Item, PageTable, Text, in_words, number, shown
from cavitas.reports.page.limits import limit_of, limits
from cavitas.reports.page.paths import grouped_paths, plan_of
from cavitas.reports.page.response import within
from cavitas.reports.page.source import Source
from cavitas.spec.requirements import TRANSMISSION, InsertionLoss
from cavitas.spec.units import show_band

_MOST_PATHS, _MOST_POINTS, _MOST_DIMENSIONS = 16, 400, 8
_SPREAD = ("centre", "least", "most")


def loss(source: Source) -> list[Item]:
    """Build the section on loss: the walls, insertion loss, group delay and unloaded Q."""
    stored = source.json("workshop.json")
    if not (found := stored.get("loss")):
        return []
    metal = stored["material"]
    walls = (
        f"Walls of {metal['name']}{' (assumed: the spec names no metal)' * bool(metal['assumed'])}, "
        f"{shown(metal['conductivity_s_per_m'] / 1e6, '.4g', 'MS/m')}, with a roughness of "
        f"{shown(metal['roughness_mm'] * 1e3, '.3g', 'µm')}. "
    )
    walls += "The resonators' Q is the spec's. " * (found["q_from"] == "spec")
    walls += "Insertion loss leaves out any split between outputs."
    rows = [
        [f"{title}, {show_band(*band['band_hz'])}", *(shown(band[key][at] * size, ".3f", unit) for at in _SPREAD)]
        for band in found["bands"]
        for title, key, size, unit in (
            ("Insertion loss", "insertion_loss_db", 1, "dB"),
            ("Group delay", "group_delay_s", 1e9, "ns"),
        )
    ]
    items: list[Item] = [Text(walls), *(source.attempt("The chart of loss", _lossy_charts) or [])]
    items.append(PageTable(["", "At the centre", "Least", "Most"], rows, "lrrr", "Over the passband"))
    if qs := [[str(resonator["name"]), shown(resonator["q"], ".0f")] for resonator in found["resonators"]]:
        items.append(PageTable(["Resonator", "Qu"], qs, "lr", "Unloaded Q", len(qs) > 12))
    return items


def drift(source: Source) -> list[Item]:
    """Build the section on temperature: the drift, and each check at the extremes."""
    if not (found := source.json("workshop.json").get("drift")):
        return []
    words = (
        f"The band moves by {found['hz_per_k'] / 1e3:+.4g} kHz/K. The dimensions are for {found['reference_c']:g} °C."
    )
    if holds := found.get("holds_c"):
        words += f" The spec holds from {holds[0]:g} to {holds[1]:g} °C."
    if not (extremes := found.get("extremes")):
        return [Text(words)]
    header = ["", *(f"{extreme['celsius']:g} °C" for extreme in extremes)]
    rows: list[list[Cell]] = [["Shift", *(shown(extreme["shift_hz"] / 1e6, "+.2f", "MHz") for extreme in extremes)]]
    for checks in zip(*(map(limit_of, extreme["checks"]) for extreme in extremes), strict=True):
        figures = [(shown(check.achieved, ".2f", check.unit), check.met) for check in checks]
        cells = [figure if met else Text(f"not met: {figure}", "bad") for figure, met in figures]
        rows.append([f"{checks[0].title} ({checks[0].demand})", *cells])
    return [Text(words), PageTable(header, rows, "l" + "r" * len(extremes))]


def production_yield(source: Source) -> list[Item]:
    """Build the section on yield: its curve, the dimensions that matter most, and each requirement's scatter."""
    if not (found := source.json("workshop.json").get("yield")):
        return []
    needed = found["tolerance_for_95_mm"]
    words = (
        f"{_percent(found['passed'])} ± {_percent(found['standard_error'])} of {found['draws']} parts meet the spec, "
        f"with errors drawn within ±{found['tolerance_mm']:g} mm ({found['distribution']}, seed {found['seed']}). "
    )
    words += f"A yield of 95 % needs ±{needed:g} mm." if needed else "No tolerance gives a yield of 95 %."
    words += " The spec gives no tolerance." * (not found["tolerance_given"])
    items: list[Item] = [Text(words)]
    if (as_cut := found.get("passed_untrimmed")) is not None:
        items = [Text(f"After trimming, {words} With the screws left as drawn, {_percent(as_cut)} would pass.")]
    if len(curve := sorted((point["tolerance_mm"], 100 * point["passed"]) for point in found["curve"])) > 1:
        x, y = zip(*curve, strict=True)
        axes = Axis("Tolerance", "mm", 4), Axis("Yield", "%", 1, (0, 105))
        items.append(chart("Yield against tolerance", *axes, x, [Trace("yield", y, style="joined")], half=True))
    ranked = [
        [in_words(size["name"]), _percent(size["margin_used"]), in_words(size["check"]).lower()]
        for size in found["dimensions"][:_MOST_DIMENSIONS]
    ]
    caption = "The dimensions that matter most, each alone at its limit"
    items += [PageTable(["Dimension", "Margin used", "Of"], ranked, "lrl", caption)] if ranked else []
    rows = [
        [
            f"{in_words(check['name'])}, {show_band(*check['band_hz'])}",
            *(shown(check[key], ".2f", check["unit"]) for key in ("required", "nominal", "median", "worst_5_percent")),
            _percent(check["passed"]),
        ]
        for check in found["checks"]
    ]
    return [*items, PageTable(["Requirement", "Required", "Nominal", "Median", "Worst 5 %", "Passed"], rows, "lrrrrr")]


def tuning_screws(source: Source) -> list[Item]:
    """Build the section on the tuning screws: each one's depth, and what a turn does there."""
    screws = [ScrewSetting(**screw) for screw in source.json("workshop.json").get("screws", ())]
    rows = [[in_words(s.name), s.thread, f"{s.depth_mm:g}", f"{s.turns:.2f}", s.slope_in_words] for s in screws]
    return [PageTable(["Screw", "Thread", "Depth, mm", "Turns from flush", "A turn in"], rows, "llrrr")] if rows else []


def power(source: Source) -> list[Item]:
    """Build the section on power: the discharge limits, and the fields in the cavities and leads."""
    if not (found := source.json("workshop.json").get("power")):
        return []
    inputs = ", ".join(f"P{port}" for port in found["inputs"])
    drive = f"For {found['watts']:g} W into {'each of ' * (len(found['inputs']) > 1)}{inputs}, at the worst frequency."
    drive += " The spec states no power." * (not found["given"])
    thresholds: list[list[Cell]] = [
        [
            in_words(limit["name"]),
            str(limit["where"]),
            shown(limit["threshold_volts"], ",.0f", "V"),
            _watts(limit["threshold_watts"]),
            _margin(limit["margin_db"]),
            str(limit["trust"]),
        ]
        for limit in found["limits"]
    ]
    places = [(f"Cavity {cavity['name']}", cavity) for cavity in found["cavities"]]
    places += [(in_words(leads["name"]), leads)] if (leads := found.get("leads")) else []
    fields = [
        [
            name,
            shown(place["worst_hz"] / 1e6, ".1f"),
            shown(place["energy_j"] and place["energy_j"] * 1e9, ",.2f"),
            *(shown(place[key], ",.1f") for key in ("peak_volts", "peak_volts_in_band", "peak_volts_per_mm")),
            shown(place["gap_mm"], ".2f"),
        ]
        for name, place in places
    ]
    first = ["Limit", "Where", "Threshold", "Per input", "Margin", "How far to trust it"]
    second = ["Where", "Worst at, MHz", "Energy, nJ", "Peak, V", "In band, V", "Field, V/mm", "Gap, mm"]
    tables = PageTable(first, thresholds, "llrrrw"), PageTable(second, fields, "lrrrrrr", "Fields", len(fields) > 12)
    return [Text(drive), *(table.without_empty_columns() for table in tables)]


def warnings(source: Source) -> list[Item]:
    """Build the warning of failures that the verdict leaves out: in temperature, yield and power."""
    stored = source.json("workshop.json")
    found = []
    for extreme in (stored.get("drift") or {}).get("extremes", []):
        found += [f"the spec is not met at {extreme['celsius']:g} °C"] if extreme["met"] is False else []
    if (made := stored.get("yield")) and made["tolerance_given"] and made["passed"] < 0.95:
        found.append(f"the yield at ±{made['tolerance_mm']:g} mm is {_percent(made['passed'])}")
    for limit in (stored.get("power") or {}).get("limits", []):
        if (limit["margin_db"] or 0) < 0:
            found.append(f"the {in_words(limit['name']).lower()} margin is {limit['margin_db']:.1f} dB")
    return [Text(f"Outside the verdict: {'; '.join(found)}.", "open")] if found else []


def _lossy_charts(source: Source) -> list[Figure]:
    if (reading := source.network("lossy")) is None:
        return []
    plan = plan_of(source, reading.ports)
    if not plan and reading.ports > 2:
        return []  # the split is unknown
    figures = []
    for band in source.json("workshop.json")["loss"]["bands"]:
        low, high = map(number, band["band_hz"])
        if (near := within(reading.frequency, [(low, high)])).sum() < 3:
            continue
        frequency, s = reading.frequency[near], reading.s[near]
        across, size = frequency_axis(frequency)
        kept = np.unique(np.linspace(0, len(frequency) - 1, _MOST_POINTS).round().astype(int))
        shares = {path: plan.shares[path] if plan else 1 for path in grouped_paths(reading, plan)[TRANSMISSION]}
        # A diplexer passes each band along one path only.
        paths = [path for path in shares if abs(s[:, *path]).mean() > 0.1 * shares[path] ** 0.5][:_MOST_PATHS]
        losses, delays = [], []
        for path in paths:
            excess = 10 * np.log10(shares[path]) - decibels(s[:, *path])
            delay = -np.gradient(np.unwrap(np.angle(s[:, *path])), frequency, edge_order=2) / (2 * np.pi)
            losses.append(Trace(parameter_name(*path), excess[kept], TRANSMISSION))
            delays.append(Trace(parameter_name(*path), delay[kept] * 1e9, TRANSMISSION))
        masks = [
            LimitLine(low / size, high / size, limit.required, f"insertion loss {limit.demand}")
            for limit in limits(source)
            if limit.kind is InsertionLoss and limit.band == (low, high)
        ]
        x = frequency[kept] / size
        if paths:
            figures.append(chart("Insertion loss", across, Axis("Loss", "dB", 4), x, losses, masks, half=True))
            figures.append(chart("Group delay", across, Axis("Delay", "ns", 4), x, delays, half=True))
    return figures


def _percent(share: Any) -> str:
    return shown(100 * number(share), ".1f", "%")


def _watts(watts: Any) -> str:
    return shown(watts / 1e3, ",.1f", "kW") if watts and watts >= 1e3 else shown(watts, ".3g", "W")


def _margin(margin: Any) -> Cell:
    return Text(shown(margin, "+.1f", "dB"), "bad") if (margin or 0) < 0 else shown(margin, "+.1f", "dB")
