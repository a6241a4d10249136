"""Critical link set detection: the worst link cuts."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Literal

import core
from core.toolkit import Cell

from ...naming import one_value
from ..exact import ExactAttacker, Method
from ..protection import LINKS_HELP, protected_links


@dataclass
class Clsd(ExactAttacker):
    """Critical link set detection: the cuts that disconnect the most users, proven optimal."""

    knows_capacities = True  # `build` refuses the one method that does not

    method: Literal["auto", "dp", "milp", "paper"] = core.option(  # type: ignore[assignment]
        "auto", "auto takes the dynamic program where it fits in memory, else the MILP"
    )
    cost: str | None = core.option(None, "Link column with the whole-number cost of a cut")
    protected: list[tuple[str, str]] | str | None = core.option(None, LINKS_HELP)

    def threat(self, context: core.Context) -> core.Threat:
        topology = context.topology
        protected = protected_links(topology, self.protected)
        costs = None
        if self.cost:
            exempt = protected | topology.added
            costs = [
                one_value(cells, partial(_cost, needed=link not in exempt), self.cost)
                for link, cells in enumerate(topology.link_cells(self.cost))
            ]
        return core.Threat(costs=costs, protected=protected)

    def build(self, context: core.Context) -> Method:
        if self.method != "paper":
            return super().build(context)
        from .paper import PaperIlp

        context.note("attack.method", "paper")
        return PaperIlp(context, self.time_limit)


def _cost(cell: Cell, *, needed: bool) -> int:
    if not (needed or cell.text):
        return 1
    # Three zeros after the mark may be thousands, so 1.000 is not taken for 1.
    whole = re.fullmatch(r"\+?([0-9]{1,9})([.,]0{0,2})?", cell.text)
    if not whole or not int(whole[1]):
        raise core.InputError(
            f"{cell.place}: cost {cell.text!r} is not a positive whole number of up to 9 plain "
            "digits. Correct it."
        )
    return int(whole[1])
