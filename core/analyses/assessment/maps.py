"""The brief's maps, as SVG images: they print as they are seen, and need no script."""

import base64
import io
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from core.model.topology import Topology, weighs_people
from core.reading.place_names import shown_names
from core.report import scene
from core.report.maps import MARGIN, draw_ground, label_nodes
from core.report.scene import BLUE, GREY, INK, LINK, PURPLE, RED
from core.support.arrays import Floats

_MOST_NAMES = 25  # of the towns that are cut off, and again of the others


def meeting_point(drawing: scene.Geometry, links: Sequence[int]) -> Floats:
    """Where one blow takes all these links: the point of the first that is nearest to the others."""
    if not links[1:]:
        return np.asarray(drawing.middles[links[0]])
    first, *others = (drawing.paths[link] for link in links)
    apart = [
        np.nanmin(np.linalg.norm(first[:, None] - path, axis=2), axis=1, initial=np.inf)
        for path in others
    ]
    return np.asarray(first[np.max(apart, axis=0).argmin()])


def map_image(
    topology: Topology,
    drawing: scene.Geometry,
    inches: tuple[float, float],
    replicas: Sequence[int],
    lost: Collection[int] = (),
    cut: Collection[int] = (),
    crosses: Sequence[Floats] = (),
    numbered: Mapping[str, Floats] = {},
    disks: Mapping[str, Floats] = {},
) -> str:
    """A data URL of a map within `inches`. Added links are purple; `numbered` labels some spots."""
    size = drawing.projection.size + 2 * MARGIN
    scale = float(min(inches / size))
    size = np.maximum(size, np.minimum(inches, (2.6, 1.2)) / scale)  # room for names on a thin map
    figure = Figure(figsize=tuple(size * scale))
    axes = figure.add_axes((0, 0, 1, 1))
    left, bottom = (drawing.projection.size - size) / 2
    axes.set(xlim=(left, left + size[0]), ylim=(bottom, bottom + size[1]))
    axes.set_axis_off()
    draw_ground(axes, drawing, dict(disks))
    for links, colour, width in (
        (range(topology.n_links), LINK, 0.9),
        (sorted(topology.added), PURPLE, 2.6),
        (sorted(cut), INK, 1.8),
    ):
        paths = [drawing.paths[link] for link in links]
        axes.add_collection(LineCollection(paths, colors=colour, lw=width, zorder=1))

    def mark(where: Floats, area: Any, **style: Any) -> None:
        axes.scatter(where[:, 0], where[:, 1], s=area, zorder=2, **style)

    points, weights = drawing.nodes, topology.weights
    users = sorted(np.flatnonzero(topology.is_user).tolist(), key=lambda user: -weights[user])
    gone = set(lost)
    out, others = [u for u in users if u in gone], [u for u in users if u not in gone]
    areas = np.full(topology.n_nodes, 4.0 if len(users) > 150 else 12.0)
    if weighs_people(topology):
        areas = 4 + 50 * np.sqrt(weights / weights.max())
    mark(points[others], areas[others], color="white", edgecolors=GREY, linewidths=0.6)
    mark(points[out], areas[out] + 3, color=RED, marker="D", linewidths=0)
    mark(points[list(replicas)], 170, color=BLUE, marker="*", edgecolors="white", linewidths=0.5)
    mark(np.reshape(crosses, (-1, 2)), 70, color=INK, marker="X", edgecolors="white", lw=0.6)
    for label, spot in numbered.items():
        ring = {"boxstyle": "circle,pad=0.18", "facecolor": INK, "edgecolor": "white", "lw": 0.5}
        # Beside its link, which it would hide if that is short.
        axes.annotate(
            label, tuple(spot), (-11, 11), textcoords="offset points", ha="center", va="center",
            color="white", size=7, weight="bold", bbox=ring, zorder=4,
            arrowprops={"arrowstyle": "-", "lw": 0.7, "shrinkA": 0, "shrinkB": 0},
        )  # fmt: skip

    colours = dict.fromkeys(replicas[:_MOST_NAMES], BLUE)
    for nodes, colour in ((out, "#A84300"), (others, GREY)):
        colours |= {node: colour for node in nodes[:_MOST_NAMES] if node not in colours}
    rings = [spot + np.array((-11, 11)) / (72 * scale) for spot in numbered.values()]
    obstacles = np.vstack([points[list(colours)], *crosses, *rings])
    # As text, names get the browser's fonts, which know more scripts than Matplotlib's do.
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "fibercut"}
    with warnings.catch_warnings(), matplotlib.rc_context(style):
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        label_nodes(axes, shown_names(topology), colours, points, obstacles, 72 * scale)
        figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
