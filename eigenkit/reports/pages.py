"""Self-contained HTML pages, from Jinja templates that extend `base.html.jinja`.

The stylesheet and the images are embedded, so a page is one file that needs no network. Every
value is escaped, unless the template marks it safe.
"""

import base64
import io
import os
from importlib.resources import files
from typing import Any

from ..atomic import write_text

DOTS_PER_INCH = 150


def write_page(path: str | os.PathLike[str], template: str, title: str, **values: Any) -> None:
    """`template` is a path inside the package, such as "reports/gate_page.html.jinja"."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_read_template),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["data_uri"] = _data_uri
    page = environment.get_template(template).render(title=title, **values)
    # A file's name may hold bytes that are not UTF-8.
    write_text(path, page.encode(errors="replace").decode())


def png_of(figure: Any) -> bytes:
    """Unlike an SVG, a PNG survives being pasted into a lab notebook."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DOTS_PER_INCH)
    return buffer.getvalue()


def _read_template(name: str) -> str:
    return files("eigenkit").joinpath(name).read_text("utf-8")


def _data_uri(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
