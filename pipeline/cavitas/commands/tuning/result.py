"""What `tune` returns."""

from dataclasses import dataclass, field

from cavitas.extraction.advice.result import Advice


@dataclass(frozen=True, eq=False)
class Tuning(Advice):
    """Advice that shows itself in a notebook. Its attributes are those of `Advice`."""

    _spec_text: str = field(default="", repr=False)

    def _repr_html_(self) -> str:
        from cavitas.reports.notebook.views import advice_html

        return advice_html(self, self._spec_text)
