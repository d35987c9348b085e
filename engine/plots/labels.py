"""Text in pictures: users' names made safe, and labels beside points, which never cover each other."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from ulamquest.engine.space.partition import Points

HALO = [withStroke(linewidth=2.5, foreground="white")]
_CORNERS = ((1, 1), (-1, -1), (-1, 1), (1, -1))
_LONGEST_TEXT = 100
_GAP = 4  # points


class _Arranger(Artist):
    """It draws nothing. Sizes are known only when the axes are drawn, and it comes first then."""

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self._ax, self.labels = ax, list[Annotation]()
        self.set(zorder=0, in_layout=False)

    def draw(self, renderer: Any) -> None:
        """Each label takes the first free corner of its point within the frame, names before numbers, or is hidden."""
        frame, taken = self._ax.bbox.padded(2), list[Bbox]()
        for text in sorted((each for each in self.labels if each.axes), key=lambda each: each.get_text()[:1].isdigit()):
            text.set_visible(True)
            for right, above in _CORNERS:
                text.set(
                    position=(_GAP * right, _GAP * above),
                    ha=("right", "left")[right > 0],
                    va=("top", "bottom")[above > 0],
                )
                box = text.get_window_extent(renderer)
                if frame.contains(*box.p0) and frame.contains(*box.p1) and not box.count_overlaps(taken):
                    taken.append(box)
                    break
            else:
                text.set_visible(False)


def as_text(text: str) -> str:
    """Users' text as one short line, safe from being read as mathematics, and with nothing that XML forbids."""
    line = "".join(each if each.isprintable() else " " for each in text[:_LONGEST_TEXT])
    return line.replace("$", r"\$") + "…" * (len(text) > _LONGEST_TEXT)


def label(ax: Axes, text: str, point: Points, **style: Any) -> None:
    arranger = next((each for each in ax.artists if isinstance(each, _Arranger)), None)
    if arranger is None:
        ax.add_artist(arranger := _Arranger(ax))
    style |= {"fontweight": "bold", "path_effects": HALO, "zorder": 6, "in_layout": False}
    arranger.labels.append(ax.annotate(text, (point[0], point[1]), (_GAP, _GAP), textcoords="offset points", **style))
