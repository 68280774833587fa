"""report.html: one file that presents a folder's results, and needs no network."""

from pathlib import Path

from jinja2 import Environment

from cavitas.errors import InputError
from cavitas.files import read_json, write_text

PAGE = "report.html"
_TEMPLATE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>{{ name }}</title><h1>{{ name }}</h1>
<p>{{ verdict }}</p><table>{% for check in checks %}<tr><td>{{ check.name }}<td>{{ check.required }}
<td>{{ check.achieved }}{% endfor %}</table></html>
"""


def write_report(folder: Path) -> Path:
    if not (folder / ".cavitas.json").is_file():
        raise InputError(f"{folder}: holds no results of cavitas. Give the --out folder of an earlier command.")
    result = read_json(folder / "result.json") if (folder / "result.json").is_file() else {}
    verdict = {True: "Met", False: "Not met", None: ""}[result.get("met")]
    template = Environment(autoescape=True).from_string(_TEMPLATE)
    write_text(folder / PAGE, template.render(name=folder.name, verdict=verdict, checks=result.get("checks", [])))
    return folder / PAGE
