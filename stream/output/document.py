"""A self-contained HTML page of paragraphs, tables and figures. All text is escaped."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Section:
    """A heading, with any of a paragraph, a table and a figure under it."""

    heading: str
    text: str = ""
    table: Sequence[Sequence[object]] = ()  # the first row is the header
    figure: Figure | None = None


def _png(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, bbox_inches="tight")
    return base64.b64encode(buffer.getvalue()).decode()


def write_document(path: Path, title: str, sections: Sequence[Section]) -> None:
    """Writes the sections as one HTML file, with the figures embedded."""
    pages = jinja2.Environment(loader=jinja2.PackageLoader("stream.output", "."), autoescape=True)
    page = pages.get_template("document.html").render(title=title, sections=sections, png=_png)
    path.write_text(page, encoding="utf-8")
