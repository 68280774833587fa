"""The templates that write HTML. They escape all text."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from cavitas.text import printable

ASSETS = Path(__file__).parent / "assets"


@cache
def template(name: str) -> Template:
    """Load a template from the assets."""

    def spelt_out(value: Any) -> Any:
        return printable(value) if type(value) is str else value

    options: dict[str, Any] = {"trim_blocks": True, "lstrip_blocks": True, "undefined": StrictUndefined}
    loader = FileSystemLoader(ASSETS)
    return Environment(loader=loader, autoescape=True, finalize=spelt_out, **options).get_template(name)
