"""`where.PROPERTY`: which lines or links to keep; and the warning that asks for it."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from core.model.cells import Cell
from core.model.draft import Draft, contents, warn_of_harm
from core.model.marks import Mark
from core.model.records import Record, attribute_names, cells, clean_name, find, fold
from core.reading.harm import length_words
from core.reading.links import Link
from core.reading.patterns import matcher
from core.reading.routes import route_of
from core.support.errors import InputError, listing, plural, unknown
from core.support.shell import shell_words

LEFT_OUT = "left out by where"
_YES, _NO = ("true", "yes", "y", "t", "x", "1"), ("false", "no", "n", "f", "0")
_IDLE = re.compile(
    r"plan|propos|construction|decommission|inactive|retired|abandon|future|offline|disused"
    r"|\b(not|non|out of)[ _-]?(in[ _-])?(service|operation|active|live|built)"
)
_WORKING = re.compile(r"operation|active|live|in[ _-]?service|existing|connected|built|working")


def keep_links(draft: Draft, where: Mapping[str, Any]) -> None:
    """For any format but maps, whose lines are picked before they are joined."""
    links = contents(draft).links
    keeps = meet(draft, [record for _, _, record in links], where, "link")
    for (_, _, record), keep in zip(links, keeps, strict=True):
        if not keep and (route := route_of(record)) is not None:
            contents(draft).marks.append(Mark("dropped line", route, f"{record.place}: {LEFT_OUT}"))
    links[:] = [link for link, keep in zip(links, keeps, strict=True) if keep]


def _conditions(where: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    """YAML nests a name with dots."""
    for name, value in where.items():
        if isinstance(value, Mapping):
            yield from _conditions(value, f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name, list(value) if isinstance(value, list | tuple | set) else [value]


def meet(
    draft: Draft,
    records: Sequence[Record],
    where: Mapping[str, Any],
    noun: str,
    km: Sequence[float] = (),
) -> list[bool]:
    """Whether each record meets every condition. One that matches nothing is refused.

    `km` has their lengths, if those are known yet.
    """
    keeps, conditions = [True] * len(records), dict(_conditions(where))
    if not conditions or not records:
        return keeps
    headers = attribute_names(records)
    for name, values in conditions.items():
        header = name if name in headers else find(headers, [fold(name)])
        if header is None:
            raise InputError(f"where.{name}: {unknown(f'property of the {noun}s', name, headers)}")
        if not values:
            raise InputError(f"where.{name} has an empty list, which keeps nothing. Give a value.")
        texts = [_text(cell.value) for cell in cells(records, header)]
        known, wanted = set(texts), set[str]()
        for value in values:
            if not (found := set(filter(_test(value), known))):
                error = unknown("value", _text(value), sorted(known - {""}))
                raise InputError(f"where.{name} matches no {noun}: {error}")
            wanted |= found
        keeps = [keep and text in wanted for keep, text in zip(keeps, texts, strict=True)]
    keys = " and ".join(f"where.{name}" for name in conditions)
    if not any(keeps):
        raise InputError(f"no {noun} meets {keys} at once. Drop one, or give it more values.")
    if dropped := keeps.count(False):
        message = f"{dropped:,} of {plural(len(keeps), noun)} left out by {keys}."
        if lost := sum(length for length, keep in zip(km, keeps, strict=False) if not keep):
            message = f"{length_words(lost, 'km', sum(km))} and {message}"
        draft.warn(message)
    return keeps


def _text(value: object) -> str:
    """A whole number may be stored as 7 or 7.0."""
    whole = isinstance(value, float) and value.is_integer()
    return f"{value:.0f}" if whole else clean_name(Cell(value, "").text)


def _test(value: Any) -> Callable[[str], bool]:
    """The command line makes a flag of true and a number of 7, and a file may spell them otherwise."""
    if isinstance(value, bool):
        return lambda text: text.casefold() in (_YES if value else (*_NO, ""))
    if isinstance(value, int | float):
        spelling = re.escape(_text(value)).replace(r"\.", "[.,]")
        zeros = r"([.,]0{1,2})?" if float(value).is_integer() else "0*"
        return lambda text: bool(re.fullmatch(spelling + zeros, text))
    return matcher(_text(value))


def warn_of_statuses(
    draft: Draft, links: Sequence[Link], unit: str, where: Mapping[str, Any]
) -> None:
    """A fibre that is only planned protects nothing yet."""
    records = [link.record for link in links]
    header = _status_column(records)
    if not header or any(fold(name) == fold(header) for name, _ in _conditions(where)):
        return
    statuses = [clean_name(cell.text).casefold() for cell in cells(records, header)]
    counts = Counter(statuses)
    idle = {status for status in counts if _is_idle(header, status)}
    if len(counts) == 1 and not idle:
        return
    found = listing([f"{n:,} {status or 'not stated'}" for status, n in sorted(counts.items())], 8)
    others = sorted(counts.keys() - idle)
    working = [status for status in others if _WORKING.match(status)]
    working = working or [status for status in others if status] or others or sorted(idle)
    words = [repr(s) if re.search(r"^$|[][,()]", s) else s for s in working]
    value = words[0] if len(words) == 1 else f"[{','.join(words)}]"
    cure = shell_words(f"where.{header}={value}")
    total = sum(link.length for link in links)
    if not others:
        harm = f"none of the {length_words(total, unit)} is in service ({header}: {found})"
        warn_of_harm(draft, f"{harm}, yet all counts as working fibre; {cure} says it is meant.", 1)
        return
    differ = f"the links differ in status ({found}), and all count as working fibre"
    doubtful = sum(k.length for k, s in zip(links, statuses, strict=True) if s not in working)
    if not doubtful:
        draft.warn(f"{differ}; {shell_words(f'where.{header}=VALUE')} keeps some.")
        return
    harm = f"{length_words(doubtful, unit, total)} may not be in service"
    warn_of_harm(draft, f"{harm}: {differ}; {cure} leaves that out.", doubtful / total)


def _status_column(records: Sequence[Record]) -> str | None:
    """A usual header; but first any column that tells idle links from working ones."""
    headers = attribute_names(records)
    usual = find(headers, ("status", "live", "isplanned", "planned", "isup"))
    for header in filter(None, dict.fromkeys([usual, *headers])):
        called_so = header == usual or bool(re.search("status|state$", fold(str(header))))
        values = (record.attributes.get(header) for record in records[:50])
        top = {value[:40].casefold() for value in values if isinstance(value, str)}
        if not called_so and not any(_WORKING.match(text) or _IDLE.match(text) for text in top):
            continue
        found = Counter(cell.text.casefold() for cell in cells(records, header) if cell.text)
        idle = sum(n for status, n in found.items() if _is_idle(header, status))
        working = sum(n for s, n in found.items() if _WORKING.match(s) and not _IDLE.search(s))
        if idle and (called_so or (working and 2 * (idle + working) > found.total())):
            return header
    return usual


def _is_idle(header: str, status: str) -> bool:
    flags = {"live": _NO, "isup": _NO, "planned": _YES, "isplanned": _YES}.get(fold(header), ())
    return status in flags or bool(_IDLE.search(status))
