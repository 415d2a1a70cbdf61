"""Rendering a template and its figures into one HTML file."""

from __future__ import annotations

import base64
from io import BytesIO
from os import PathLike
from typing import TYPE_CHECKING, Any

import jinja2

from ..io.atomic import atomic_path
from ..version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("affychem.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def embedded(figure: Figure, *, dpi: int = 110) -> str:
    """Return a figure as the ``src`` of an ``<img>``."""
    png = BytesIO()
    figure.savefig(png, format="png", dpi=dpi)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def write_page(template: str, path: str | PathLike[str], *, simulated: bool, **values: Any) -> None:
    """Render a template that extends ``base.html``, and write it whole or not at all."""
    page = _TEMPLATES.get_template(template)
    html = page.render(version=__version__, simulated=simulated, **values)
    with atomic_path(path) as scratch:
        scratch.write_text(html, encoding="utf-8")
