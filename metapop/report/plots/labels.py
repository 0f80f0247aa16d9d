"""Labels that can be read: none over another, and no letter that turns into a box unexplained."""

import warnings
from collections.abc import Iterable
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Annotation, Text

WIDE = ("CJK", "Source Han", "Hiragino", "PingFang", "YaHei", "WenQuanYi", "Arial Unicode", "IPA")
NO_FONT = "Boxes stand for letters that no font here has. Install one, such as Noto Sans CJK."


@cache
def fonts() -> list[str]:
    """Matplotlib's own, and then any that are installed for Chinese, Japanese and Korean."""
    names = {font.name for font in font_manager.fontManager.ttflist}
    return [
        "DejaVu Sans",
        *sorted(name for name in names if any(word in name for word in WIDE))[:4],
    ]


def tidy(figure: Figure) -> None:
    with warnings.catch_warnings(record=True, action="always") as said:
        FigureCanvasAgg(figure).draw()
        for ax in figure.axes:
            low, high = sorted(ax.get_xlim())
            ticks = [t for t in ax.get_xticklabels() if low <= t.get_position()[0] <= high]
            ticks.sort(key=lambda tick: tick.get_position()[0])
            if ticks and not ticks[0].get_rotation():
                _thin([ticks[0], *ticks[:0:-1][:1], *ticks[1:-1]])  # the ends may be 0 and ∞
            _thin(
                text
                for text in ax.texts
                if isinstance(text, Annotation) and text.get_gid() == "name"
            )
    if any("missing from" in str(warning.message) for warning in said):
        figure.suptitle(f"{figure.get_suptitle()}\n{NO_FONT}".strip(), wrap=True)


def _thin(texts: Iterable[Text]) -> None:
    """Hide each one that touches an earlier one."""
    taken: list[Any] = []
    for text in texts:
        box = text.get_window_extent().padded(0.004 * text.figure.dpi)
        if box.count_overlaps(taken):
            text.set_visible(False)
        else:
            taken.append(box)
