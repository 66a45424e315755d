"""How figures are shown, and the marked blocks of the page that hold them."""

import os
import platform
import re
import statistics
from importlib.metadata import version
from pathlib import Path

import psutil

from eigenkit.atomic import write_text
from eigenkit.kernels.runtime import thread_count

LIBRARIES = ("numpy", "scipy", "numba", "jax", "netket", "quimb", "cvxpy")


def duration(value):
    return f"{value * 1000:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def seconds(row):
    return row.get("stopped") or duration(row["seconds"])


def memory(row):
    return f"{row['peak'] / 1e9:.2f} GB" if "peak" in row else ""


def accuracy(row):
    text = f"{row['rf']:.4f}" if "rf" in row else ""
    return text if row.get("converged", True) else f"{text} (not converged)"


def p1_error(row):
    return f"{row['p1_error']:+.3f}" if "p1_error" in row else ""


def ratio(row, base, figure="seconds"):
    if figure not in row or figure not in base:
        return ""
    return factor(row[figure] / base[figure])


def factor(value):
    return f"{value:,.0f}" if value >= 10 else f"{value:.2f}"


def spread(values, show):
    """The median, and the range if there are several."""
    least, median, most = (show(pick(values)) for pick in (min, statistics.median, max))
    return median if len(values) == 1 else f"{median} ({least} to {most})"


def line(cells):
    return "| " + " | ".join(map(str, cells)) + " |"


def table(header, *rows):
    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


def machine():
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    size = psutil.virtual_memory().total / 2**30
    libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    return (
        f"Measured on {thread_count()} of {os.cpu_count()} logical cores of: {processor}, with "
        f"{size:.0f} GiB, under {platform.system()}.\n"
        f"Python {platform.python_version()}, {libraries}."
    )


def block(page, name):
    """The text between a block's marks."""
    return _parts(page, name)[1].strip()


def rewrite(page, name, text):
    before, _, after = _parts(page, name)
    write_text(page, f"{before}<!-- {name} -->\n{text}\n<!-- end -->{after}")


def _parts(page, name):
    parts = re.split(f"(?s)<!-- {name} -->(.*?)<!-- end -->", page.read_text(encoding="utf-8"))
    if len(parts) != 3:
        raise SystemExit(f"{page} needs exactly one block from <!-- {name} --> to <!-- end -->")
    return parts
