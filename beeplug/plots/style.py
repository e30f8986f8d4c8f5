"""What all charts share."""

import warnings
from collections.abc import Callable
from os import PathLike
from typing import Any

from matplotlib import font_manager, rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from beeplug.core.files import replacing

# Okabe and Ito's palette, which readers with any kind of colour vision can tell apart, and then more.
_PALETTE = (
    "#E69F00",
    "#0072B2",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#555555",
    "#882255",
    "#999933",
    "#332288",
)
# For the characters that matplotlib's own font lacks. Windows, macOS and Linux each have some of these.
_EAST_ASIAN_FONTS = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Arial Unicode MS", "Hiragino Sans GB", "Apple SD Gothic Neo"),
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
)


def colour(index: int) -> str:
    return _PALETTE[index % len(_PALETTE)]


def literal(text: str, longest: int = 40) -> str:
    """A user's text for a chart: on one line, of bounded length, and never read as mathematics."""
    text = "".join(char if char.isprintable() else " " for char in text)
    if len(text) > longest:
        text = f"{text[: longest - 1]}…"
    return text.replace("$", r"\$")


def named_legend(owner: Axes | Figure, handles: list[Any], names: list[str], **options: Any) -> None:
    """A legend of `literal` names. They are set afterwards, since a legend drops labels that begin with "_"."""
    legend = owner.legend(handles, ["-"] * len(handles), frameon=False, **options)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)


def axes_or_new(axes: Axes | None, size: tuple[float, float] = (8, 4.5)) -> Axes:
    if axes is not None:
        return axes
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def save_chart(draw: Callable[[Axes], object], path: str | PathLike[str], size: tuple[float, float] = (8, 4.5)) -> None:
    """Without pyplot, so that no window or display is needed."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = [*rcParams["font.family"], *(name for name in _EAST_ASIAN_FONTS if name in installed)]
    with rc_context({"font.family": fonts}), warnings.catch_warnings(record=True) as caught:
        figure = Figure(figsize=size, layout="constrained")
        draw(figure.subplots())
        with replacing(path) as draft:
            figure.savefig(draft, dpi=130)
    # matplotlib warns of each character in turn.
    lacking = f"{path}: no installed font has all the characters in the names. An .html chart uses the browser's."
    for text in dict.fromkeys(
        lacking if "missing from font" in str(one.message) else str(one.message) for one in caught
    ):
        warnings.warn(text, stacklevel=2)
