"""Lengths from the map: to fill in those that a file lacks, and to test those that it states."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.geometry.distance import EARTH_RADIUS_KM, route_length, spans
from core.model.draft import Draft, contents, warn_of_harm
from core.model.records import attribute_names
from core.model.units import KM_PER_UNIT
from core.reading.lengths import MEASURED, Stated
from core.reading.links import Link, ends_of
from core.support.arrays import Bools, Floats
from core.support.errors import InputError, listing, plural

# A fibre's length over the distance between its ends. Coordinates are rough, and lengths rounded.
_USUAL, _POSSIBLE = (0.9, 3.0), (0.4, 10.0)
_ENOUGH = 6  # links, from which lengths that fit no unit are more than a made-up example
_SAMPLE = 12  # of the longest links, whose rounding matters least
_MERCATOR_KM = 6378.137  # the radius of Web Mercator's sphere


@dataclass
class Map:
    """Where the nodes are.

    Attributes:
        placed: Those whose position the input gave.
        certain: The input or the user said whether the coordinates are degrees.
    """

    positions: Floats | None
    geographic: bool
    placed: Bools
    certain: bool


class Measuring:
    """Settles `lengths` and `unit`. Doubt refuses a file; for a graph in memory it is a warning."""

    def __init__(
        self, draft: Draft, links: Sequence[Link], stated: Stated, chart: Map, *, strict: bool
    ) -> None:
        self.draft, self.links, self.stated, self.map = draft, links, stated, chart
        self.strict, self.ends = strict, ends_of(links)
        self.lengths, self.unit = np.array([link.length for link in links]), stated.unit
        self.routed = np.array([link.route is not None for link in links])
        if chart.positions is not None and not np.isnan(self.lengths).all():
            self._test_against_the_map()
        self._fill_in()
        if self.unit == "km" and stated.unit_from == "default":
            self._test_against_the_globe()

    @cached_property
    def _on_the_map(self) -> Floats:
        """Along each link's route, or else straight."""
        assert self.map.positions is not None
        lengths = spans(self.map.positions, self.ends, self.map.geographic)
        for at, link in enumerate(self.links):
            if link.route is not None:
                lengths[at] = route_length(link.route, self.map.geographic)
        return lengths

    def _test_against_the_map(self) -> None:
        assert self.map.positions is not None
        known = ~np.isnan(self.lengths) & (self.map.placed[self.ends].all(axis=1) | self.routed)
        if not self.map.geographic:
            as_degrees = spans(self.map.positions, self.ends, geographic=True)
            if self.stated.unit_from == "default" and _agree(self.lengths, as_degrees):
                self.draft.warn(
                    f"the links' {self.stated.column!r} was worked out as if the coordinates were "
                    "degrees, and is ignored."
                )
                self.lengths[:] = np.nan
        elif self.unit in KM_PER_UNIT and (usable := known & (self._on_the_map >= 0.01)).any():
            planar = spans(self.map.positions, self.ends, geographic=False)
            if not self.map.certain and _agree(self.lengths[known], planar[known]):
                self.map.geographic = False
                del self._on_the_map
                self.draft.warn("the lengths are planar distances, so x and y are not degrees.")
            elif not self._is_projected(usable):
                self._test_the_unit(usable)

    def _is_projected(self, usable: Bools) -> bool:
        """Drop lengths that a GIS measured on its flat map, in degrees or in Web Mercator."""
        assert self.map.positions is not None
        longest = np.argsort(-self._on_the_map * usable)[: min(int(usable.sum()), _SAMPLE)]
        flat = []
        for link in (self.links[at] for at in longest):
            line = self.map.positions[[link.u, link.v]] if link.route is None else link.route
            lon, lat = np.radians(line).T
            drawn = _MERCATOR_KM * np.column_stack([lon, np.arcsinh(np.tan(lat))])
            flat.append([route_length(line, False), route_length(drawn, False)])
        degrees, mercator = np.transpose(flat)
        # Near the equator, Mercator's stretch is less than a cable's slack.
        stretched = np.median(mercator / self._on_the_map[longest]) > 1.03
        rivals = [("degrees", degrees)]
        rivals += [("Web Mercator", mercator * scale) for scale in (1, 1000) if stretched]
        for name, lengths in rivals if len(longest) > 2 or self.routed.all() else ():
            if np.isclose(self.lengths[longest], lengths, rtol=0.005, atol=0).mean() >= 0.75:
                found = (
                    f"the links' {self.stated.column!r} was measured in {name}, not on the ground"
                )
                if self.stated.unit_from == "user":
                    warn_of_harm(self.draft, f"{found}; length={MEASURED} measures anew.", 1)
                else:
                    self.draft.warn(f"{found}, and is ignored; unit=NAME insists on it.")
                    self.lengths[:] = np.nan
                return True
        return False

    def _test_the_unit(self, usable: Bools) -> None:
        ratios = self.lengths[usable] / self._on_the_map[usable]
        low, middle, high = np.quantile(ratios, (0.25, 0.5, 0.75))
        detour = middle * KM_PER_UNIT[self.unit]
        # Lengths in proportion to the map's are true ones, whatever their unit.
        proportional = 0 < high <= 1.6 * low
        fitting = [
            unit
            for unit in ("km", "m", "mi", "ft")
            if _USUAL[0] <= middle * KM_PER_UNIT[unit] <= _USUAL[1]
        ]
        other = fitting[0] if fitting and self.unit not in fitting else None
        if other == "mi" and not (proportional and detour < 0.85 and len(ratios) > 2):
            other = None  # Too near to km to tell.
        if not other and _POSSIBLE[0] <= detour <= _POSSIBLE[1]:
            self._name_outliers(usable)
            return
        column = repr(self.stated.column)
        times = f"{middle:,.0f}" if middle >= 100 else f"{middle:.3g}"
        finding = f"the links' {column} is typically {times} times their length on the map in km"
        if self.stated.unit_from == "user":
            cure = f"Correct that, or set length={MEASURED} to measure on the map."
            warn_of_harm(self.draft, f"{finding}, which does not fit unit={self.unit}. {cure}", 1)
        elif other == "m" and self.stated.unit_from == "default":
            self.unit = other
            self.draft.warn(f"{finding}, so it is taken to be in metres; unit=NAME sets another.")
            self._name_outliers(usable)
        else:
            measure = f"length={MEASURED} to measure on the map"
            cure = f"Set unit={other or 'NAME'} for another unit, unit={self.unit} to insist, or {measure}."
            evident = len(ratios) >= (2 if other and proportional else _ENOUGH)
            evident |= bool(self.routed.all() and not ratios.any())  # a column that was left at 0
            self._doubt(f"{finding}, so it is hardly in {self.unit}. {cure}", evident)

    def _test_against_the_globe(self) -> None:
        if (typical := float(np.median(self.lengths))) > np.pi * EARTH_RADIUS_KM:
            self.draft.warn(
                f"the links are typically {typical:,.0f} km long, over half way round the Earth; "
                "unit=m or unit=NAME sets another unit."
            )

    def _name_outliers(self, usable: Bools) -> None:
        km, apart = self.lengths * KM_PER_UNIT[self.unit], self._on_the_map
        far = usable & (apart > 1)
        in_metres = far & (km > 900 * apart) & (km > 1000)
        # A route leaves less room than two ends do. The added km allow for rough coordinates.
        longer = km > np.where(self.routed, _USUAL[1] * apart + 10, _POSSIBLE[1] * apart + 50)
        longer &= usable & ~in_metres
        shorter = far & (km < apart / 2 - np.where(self.routed, 1, 5))
        for wrong, fault in ((in_metres, "longer"), (longer, "longer"), (shorter, "shorter")):
            if wrong.any():
                first = int(wrong.argmax())
                where = "of its route" if self.routed[first] else "between its ends"
                self._doubt(
                    f"{self.links[first].record.place}: this link of {self.lengths[first]:,.10g} "
                    f"{self.unit} is far {fault} than the {apart[first]:,.1f} km {where} "
                    f"({plural(int(wrong.sum()), 'such link')} in all). Correct it, or set "
                    f"length={MEASURED} to measure on the map, or unit={self.unit} to insist.",
                    wrong is in_metres and self.stated.unit_from != "user",
                    located=True,
                    share=min(1.0, float(abs(km - apart)[wrong].sum() / apart.sum())),
                )

    def _doubt(self, message: str, evident: bool, located: bool = False, share: float = 1) -> None:
        if evident and self.strict and self.map.certain:
            raise InputError(message if located else f"{self.links[0].record.place}: {message}")
        warn_of_harm(self.draft, message, share)

    def _fill_in(self) -> None:
        missing, chart = np.isnan(self.lengths), self.map
        source = "routes" if self.routed.any() else "coordinates"
        if not missing.all():
            contents(self.draft).columns["length"] = f"{self.stated.column!r}, in {self.unit}"
        if not missing.any():
            return
        if not missing.all():
            if not chart.geographic or self.unit not in KM_PER_UNIT:
                cure = "Give it one"
                if chart.positions is not None:
                    cure += f", or set length={MEASURED} to measure all links on the map"
                raise InputError(
                    f"{self.links[int(missing.argmax())].record.place}: this link has no length, "
                    f"and others do. {cure}."
                )
            taken = "the route's" if self.routed[missing].all() else "great-circle"
            self.draft.warn(f"{taken} length for {plural(int(missing.sum()), 'link')} without one.")
            measured = np.round(self._on_the_map / KM_PER_UNIT[self.unit], 3)
            self.lengths = np.where(missing, measured, self.lengths)
            return
        if chart.positions is None:
            others = attribute_names(link.record for link in self.links)
            hint = f" length=NAME takes them from one of: {listing(others)}." if others else ""
            self.draft.warn(f"no lengths or coordinates, so distances count hops.{hint}")
            self.lengths, self.unit, source = np.ones(len(self.links)), "hops", "1 for each link"
        else:
            self.lengths, self.unit = self._on_the_map, "km" if chart.geographic else "units"
            if self.routed.any():
                self.draft.warn("lengths are measured along the routes.")
            elif chart.geographic:
                self.draft.warn(
                    "no lengths, so they are great-circle distances (coordinates read as degrees)."
                )
            else:
                self.draft.warn(
                    "no lengths, so they are planar distances (the coordinates are not degrees)."
                )
        contents(self.draft).columns["length"] = source


def _agree(lengths: Floats, others: Floats) -> bool:
    return len(lengths) > 2 and bool(np.allclose(lengths, others, rtol=0.01, atol=0.01))
