"""How the design was reached: the small simulations that sized it, and the full runs that tuned it."""

from collections import defaultdict

from cavitas.report.charts import Axis, Mask, Trace, chart
from cavitas.report.content import Cell, Figure, Item, Table, Text, in_words, number, shown
from cavitas.report.limits import limits
from cavitas.report.source import Source

Row = dict[str, str]

_ERROR, _LENGTH = " mesh error", " (mm)"
_SAME = 1e-6  # mm


def convergence(source: Source) -> list[Item]:
    runs = source.rows("history.csv")
    if not runs:
        return []
    titles = [key.removesuffix(_ERROR) for key in runs[0] if key.endswith(_ERROR)]
    columns = {title: next(key for key in runs[0] if key.startswith(f"{title} (")) for title in titles}
    sizes = [{key.removesuffix(_LENGTH): number(run[key]) for key in run if key.endswith(_LENGTH)} for run in runs]
    kept = source.json("result.json").get("dimensions_mm", {})
    rows: list[list[Cell]] = []
    for run, own, before in zip(runs, sizes, [None, *sizes], strict=False):
        is_kept = own and all(name in kept and abs(size - kept[name]) < _SAME for name, size in own.items())
        move = max((abs(size - before[name]) for name, size in own.items()), default=None) if before else None
        rows.append(
            [
                run["run"] + " (kept)" * bool(is_kept),
                Text("met", "good") if run["met"].lower() == "true" else Text("not met", "bad"),
                *(f"{number(run[key]):.2f} ± {number(run[title + _ERROR]):.2f}" for title, key in columns.items()),
                shown(move, ".4f"),
                shown(run.get("cell_mm"), ".3f"),
                shown(run.get("fit_rms"), ".2g"),
            ]
        )
    header = ["Run", "Result", *map(in_words, columns.values()), "Largest move (mm)", "Cell (mm)", "Fit (rms)"]
    table = Table(header, rows, "ll" + "r" * (len(header) - 2)).without_empty_columns()
    wanted = {f"{limit.name} {limit.band_words}": limit for limit in limits(source)}
    traces = [
        Trace(wanted[title].title, [100 * wanted[title].usage(number(run[key])) for run in runs], style="joined")
        for title, key in columns.items()
        if title in wanted
    ]
    if len(runs) < 2 or not traces:
        return [table]
    x = [number(run["run"]) for run in runs]
    limit = Mask(x[0] - 1, x[-1] + 1, 100, "the spec")
    across, up = Axis("Full run", places=0), Axis("Allowance used", "%", 1)
    return [chart("Each requirement's worst value, as a share of its limit", across, up, x, traces, [limit]), table]


def sizing(source: Source) -> list[Item]:
    samples = source.rows("sizing.csv")
    if not samples:
        return []
    rows = [
        [
            sample["aperture"],
            shown(sample["dimension_mm"], ".4f"),
            shown(sample["cavity_mm"], ".4f"),
            shown(sample.get("second_cavity_mm"), ".4f"),
            shown(sample["k"], ".5f"),
            shown(sample["qe"], ".2f"),
            shown(sample["loaded_frequency_hz"] and number(sample["loaded_frequency_hz"]) / 1e6, ".2f"),
            sample["method"],
        ]
        for sample in samples
    ]
    header = ["Aperture", "Opening, mm", "Cavity, mm", "Second cavity, mm", "k", "Qe", "Loaded, MHz", "Method"]
    table = Table(header, rows, "lrrrrrrl", f"The {len(rows)} small simulations", folded=True)
    reading = Text("Each dot is one small simulation. A line joins those that differ only in the opening.")
    curves = [*_curves(samples, "k", Axis("|k|", places=5)), *_curves(samples, "qe", Axis("Qe"))]
    return [*curves, *[reading] * bool(curves), table.without_empty_columns()]


def _curves(samples: list[Row], key: str, up: Axis) -> list[Figure]:
    series: dict[tuple[str, ...], list[tuple[float, float]]] = defaultdict(list)
    for sample in samples:
        if sample[key] and sample["dimension_mm"]:
            held = sample["aperture"], sample["cavity_mm"], sample.get("second_cavity_mm", "")
            series[held].append((number(sample["dimension_mm"]), abs(number(sample[key]))))
    traces = [
        Trace(name, [y for _, y in sorted(points)], style="joined", x=sorted(x for x, _ in points))
        for (name, *_), points in series.items()
    ]
    caption = "Coupling between cavities" if key == "k" else "External Q"
    return [chart(caption, Axis("Opening", "mm", 3), up, [], traces, half=True)] if traces else []
