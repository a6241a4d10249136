"""Gaps that nearly close, and the least `snap` that closes one, with its cost."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.model.draft import Draft, contents, warn_of_harm
from core.model.marks import Mark
from core.model.paths import components
from core.reading.formats.maps.features import Position, position_name
from core.reading.formats.maps.nearness import LineIndex, Space, rounded_up
from core.reading.formats.maps.pieces import Piece
from core.support.arrays import Floats
from core.support.errors import InputError, plural

WIDEST_NODE = 10  # tolerances from its centre
_FURTHEST_METRES = 5000


class _Gap(NamedTuple):
    width: float
    node: int
    piece: int
    foot: Floats


@dataclass
class Gaps:
    """`node_at` has every point and line end, and `points` the nodes that are points."""

    pieces: Sequence[Piece]
    positions: Mapping[int, Position]
    node_at: Mapping[Position, int]
    points: Collection[int]
    space: Space

    def warn_of_dead_ends(self, draft: Draft) -> None:
        """Mark those that stop just short of another line."""
        contents(draft).cure_for_pieces = "a larger snap= joins ends that do not quite meet"
        # A short spur is near the line that it leaves, and that is no gap.
        limits = {
            end: self.space.length([piece.route]) / 4
            for piece in self.pieces
            for end in piece[:2]
            if self._degree[end] == 1
        }
        if not (gaps := self._nearest(limits)):
            return
        marks: dict[bytes, Mark] = {}  # Two dead ends that face each other have one gap.
        for gap in gaps:
            sides = np.array(sorted([self.positions[gap.node], tuple(gap.foot)]))
            words = f"a gap of {self.space.words(gap.width)}"
            marks.setdefault(sides.round(7).tobytes(), Mark("gap", sides, words))
        contents(draft).marks += marks.values()
        part = components(max(self.positions) + 1, np.array([p[:2] for p in self.pieces]))
        main = np.bincount(part).argmax()
        sides_of = {gap.node: (part[gap.node], part[self.pieces[gap.piece].u]) for gap in gaps}
        # To close a gap between two pieces that are both left out would change nothing.
        helpful = next((gap for gap in gaps if main in sides_of[gap.node]), gaps[0])
        closed = [sides_of[gap.node] for gap in gaps if gap.width <= rounded_up(helpful.width)]
        joined = components(len(part), np.array(closed))
        gained = [
            p.route for p in self.pieces if part[p.u] != main and joined[part[p.u]] == joined[main]
        ]
        gain = f" and {self.space.words(self.space.length(gained))} of line" if gained else ""
        where = position_name(self.positions[helpful.node], self.space.geographic)
        message = (
            f"{plural(len(marks), 'gap')} left open between a line's end and another line. The "
            f"narrowest that matters is {self.space.words(helpful.width)}, at {where}; "
            f"{self._advice(helpful, gaps, f'joins it{gain}')}."
        )
        if gained:  # It is the cure for the lines that are left out, and so ranks beside them.
            drawn = self.space.length([piece.route for piece in self.pieces])
            warn_of_harm(draft, message, self.space.length(gained) / drawn)
        else:
            draft.warn(message)
        if apart := [gap for gap in gaps if len(set(sides_of[gap.node])) > 1]:
            effect = "joins the nearest two pieces"
            contents(draft).cure_for_pieces = self._advice(apart[0], gaps, effect)

    def cure_for_points(self) -> str:
        """For the points that are on no line."""
        off = [node for node in self.points if not self._degree[node]]
        if gaps := self._nearest(dict.fromkeys(off, np.inf)):
            near = sum(gap.width <= rounded_up(gaps[0].width) for gap in gaps)
            return self._advice(gaps[0], gaps, f"takes in the nearest {near:,}")
        return ""

    @cached_property
    def _degree(self) -> Counter[int]:
        return Counter(end for piece in self.pieces for end in piece[:2])

    @cached_property
    def _index(self) -> LineIndex:
        return LineIndex([piece.route for piece in self.pieces], self.space)

    def _nearest(self, limits: Mapping[int, float]) -> list[_Gap]:
        """Each node's gap to the nearest line that does not end at it, the narrowest first.

        The search widens in steps, so that no node of a dense map looks at all the lines around.
        """
        space, gaps, nodes = self.space, dict[int, _Gap](), list(limits)
        furthest = min(space.extent / 100, _FURTHEST_METRES if space.geographic else np.inf)
        furthest = max(5 * space.tolerance, furthest)
        ends = np.array([piece[:2] for piece in self.pieces])
        for reach in furthest / np.array([256, 64, 16, 4, 1]):
            if not nodes:
                break
            line, _, site, width, foot = self._index.touches(
                [self.positions[node] for node in nodes], reach
            )
            rows = np.flatnonzero((ends[line] != np.array(nodes)[site, None]).all(axis=1))
            rows = rows[np.argsort(width[rows])]
            for row in rows[np.unique(site[rows], return_index=True)[1]]:
                node = nodes[site[row]]
                gaps[node] = _Gap(float(width[row]), node, int(line[row]), foot[row])
            nodes = [node for node in nodes if node not in gaps and limits[node] > reach]
        found = [gap for gap in gaps.values() if space.tolerance < gap.width < limits[gap.node]]
        return sorted(found, key=lambda gap: gap[:2])

    def _advice(self, aim: _Gap, gaps: Sequence[_Gap], effect: str) -> str:
        """The cost is the nodes that would merge, beyond those at the gaps that close."""
        wider = replace(self.space, snap=rounded_up(aim.width))
        sites, nodes = np.array([*self.node_at]), [*self.node_at.values()]
        try:
            groups = wider.groups(sites)
            _, first, inverse = np.unique(groups, return_index=True, return_inverse=True)
            harmful = wider.gaps(sites, sites[first[inverse]]).max() > WIDEST_NODE * wider.tolerance
        except InputError:
            harmful = True
        if harmful:
            return "a snap that wide would merge whole lines, so correct the drawing"
        group = dict(zip(nodes, groups.tolist(), strict=True))
        closed = {gap.node for gap in gaps if gap.width <= wider.snap}

        def merged(among: Collection[int]) -> int:
            return len(among) - len({group[node] for node in among})

        others = merged([n for n in group if self._degree[n] and n not in closed])
        costs = [f"merges {plural(others, 'other node')}"] if others else []
        if lost := merged([node for node in self.points if node in group]):
            costs.append(f"loses {plural(lost, 'point')} to a neighbour")
        cost = f"but {' and '.join(costs)}" if costs else "and merges no other nodes"
        return f"snap={wider.snap:g} {effect}, {cost}"
