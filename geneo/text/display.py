"""How a result shows itself in Jupyter."""

from html import escape
from typing import Any


class Displayed:
    """As the text that its command prints, and whatever more its kind has to show."""

    def _more_html(self) -> str:
        return ""

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>{self._more_html()}"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
