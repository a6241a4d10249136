"""The decisions of the reading that could change the findings.

They are told by their words, since a stored network keeps only those.
"""

import re
from typing import NamedTuple

from core.analyses.assessment.words import place
from core.model.joints import looks_like_joints
from core.model.topology import Topology
from core.reading.reducing import worst_warnings
from core.support.errors import plural

_SHARE = re.compile(r"\((under |over )?(\d+)%")
_COUNT = re.compile(r"([\d,]+) of ([\d,]+) (?:user|link|feature|line|row)")
_TOWNS = re.compile(r"([\d,]+) of [\d,]+ users? \((under )?(\d+)% of 'population'\) left out")
_LONG_LIST = re.compile(r"(which leaves out [\d,]+ nodes?): .*?\. (?=To keep them)")
_SERIOUS = 0.1  # From a tenth on, what was left out can outweigh the findings themselves.
_SERIOUS_OUT_OF_REACH = 0.3  # No backbone passes every town.


class Doubt(NamedTuple):
    """`text` names its cure, if there is one; `share` is how much was left out, if that is known."""

    text: str
    share: float = 0.0


def doubts(topology: Topology) -> list[Doubt]:
    """The gravest first, as the reading ranked them."""
    found = [Doubt(joints)] if (joints := looks_like_joints(topology)) else []
    for warning in topology.warnings:
        # Beside itself six times over, a warning is dropped only if it is merely informative.
        if warning in worst_warnings([warning] * 6, {}):
            text = _LONG_LIST.sub(r"\1. ", warning).replace(" of 'population'", " of the people")
            text = re.sub(r"(?<=\d) user(?=s?\b)", f" {place(topology)}", text)
            found.append(Doubt(text, _share_left_out(warning)))
    return [doubt for doubt in found if doubt.share >= 0.01 or "=" in doubt.text]


def _share_left_out(warning: str) -> float:
    what, left_out, _ = warning.partition(" left out")
    if left_out and (share := _SHARE.search(what)):
        return 0.0 if share[1] == "under " else int(share[2]) / 100
    if left_out and (count := _COUNT.match(what)):
        return int(count[1].replace(",", "")) / int(count[2].replace(",", ""))
    return 0.0


def unreached(topology: Topology) -> str:
    """A sentence on the towns that no kept line reaches; empty if none was left out."""
    found = [match for warning in topology.warnings if (match := _TOWNS.match(warning))]
    if not found:
        return ""
    count = sum(int(match[1].replace(",", "")) for match in found)
    share = sum(int(match[3]) for match in found if not match[2])
    people = f"about {share}%" if share else "under 1%" if len(found) == 1 else "very few"
    return f"Not reached, and so in no figure here: {plural(count, 'town')}, with {people} of the people."


def alarm(topology: Topology) -> str:
    """What the reader must know before any finding; empty if there is nothing."""
    if looks_like_joints(topology):
        return "Many of the sites look like cable joints, yet each is counted as a user."
    grave = [
        doubt
        for doubt in doubts(topology)
        if doubt.share >= (_SERIOUS_OUT_OF_REACH if "reach=" in doubt.text else _SERIOUS)
    ]
    if not grave:
        return ""
    worst = max(grave, key=lambda doubt: ("reach=" not in doubt.text, doubt.share))
    what, _, why = worst.text.partition(" left out")
    if "not connected" in why:
        why = ", as not connected to the rest on the map"
    else:
        why = ", as too far from every line" * ("reach=" in why)
    return f"Left out{why}: {what}. The findings hold only for what was kept."
