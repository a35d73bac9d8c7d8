"""The colours and helpers that all figures share."""

import io
import warnings
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from qasmgen.errors import InputError
from qasmgen.support.files import PathLike, write_atomically

_FORMATS = ("png", "svg", "pdf")
_MAX_LABEL_LENGTH = 90

# The four colours are from Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072b2"
"""The colour of the ideal circuit, and of a picture's main data."""
ORANGE = "#e69f00"
"""The colour of measured values, and the second colour of other pictures."""
GREEN = "#009e73"
"""The colour of mitigated values, and the third colour of other pictures."""
RED = "#d55e00"
"""The colour of values that are simulated with noise."""
GREY = "#555555"
"""The colour of exact curves."""


def picture_format(path: PathLike) -> str:
    """Return the image format that a file name's suffix asks for.

    Raises:
        InputError: The suffix is not that of a supported format.
    """
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise InputError(
            f"{path}: cannot draw this kind of file; end the name in .{', .'.join(_FORMATS)}"
        )
    return suffix


def escape_label(text: str) -> str:
    """Make a user's text safe as a label: one short line, which Matplotlib will not read as TeX."""
    one_line = "".join(character if character.isprintable() else " " for character in text)
    return one_line[:_MAX_LABEL_LENGTH].replace("$", r"\$")


def new_figure(width: float, height: float, title: str = "") -> Figure:
    """Create a figure of this size in inches. It does not use pyplot, so it needs no display."""
    figure = Figure(figsize=(width, height), layout="constrained")
    if title:
        figure.suptitle(escape_label(title))
    return figure


def style_axes(axes: Any, x_label: str, y_label: str) -> None:
    """Label the axes, add a light grid, and hide the top and right borders."""
    axes.set(xlabel=escape_label(x_label), ylabel=escape_label(y_label))
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure in the format of the path's suffix. A failure leaves no partial file."""
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A user's name may need glyphs the font lacks.
        figure.savefig(data, format=picture_format(path), dpi=130)
    write_atomically(path, data.getvalue())
