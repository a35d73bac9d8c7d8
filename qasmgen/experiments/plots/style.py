"""What all pictures share: the look, and saving them whole."""

import io
import warnings
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from qasmgen.errors import InputError
from qasmgen.support.files import PathLike, write_atomically

FORMATS = ("png", "svg", "pdf")
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#555555"


def picture_format(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower().lstrip(".")) not in FORMATS:
        raise InputError(
            f"{path}: cannot draw this kind of file; end the name in .{', .'.join(FORMATS)}"
        )
    return suffix


def plain(text: str) -> str:
    """A user's text, which must not be taken for a formula."""
    return "".join(c if c.isprintable() else " " for c in text)[:90].replace("$", r"\$")


def new_figure(width: float, height: float, title: str = "") -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    if title:
        figure.suptitle(plain(title))
    return figure


def tidy(axes: Any, x: str, y: str) -> None:
    axes.set(xlabel=plain(x), ylabel=plain(y))
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def save(figure: Figure, path: PathLike) -> None:
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(data, format=picture_format(path), dpi=130)
    write_atomically(path, data.getvalue())
