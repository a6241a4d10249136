"""The exact engine that `clsd`, `srlg` and `nodes` share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import core
from core.toolkit import Ints


class Method(Protocol):
    """A way to solve one network's attacks, set up once."""

    @property
    def batch_size(self) -> int: ...

    def solve(self, placements: Ints, budgets: Sequence[int]) -> core.Attacks: ...


@dataclass
class ExactAttacker(core.Attacker):
    """Finds the worst attack under whatever `threat` returns."""

    exact = True

    method: Literal["auto", "dp", "milp"] = core.option(
        "auto", "auto takes the dynamic program where it fits in memory, else the MILP"
    )
    time_limit: float | None = core.option(None, "Seconds for each MILP solve", minimum=0)

    def prepare(self, context: core.Context) -> None:
        self._method = self._choose(context)

    def _choose(self, context: core.Context) -> Method:
        from .compact import CompactMilp

        if self.method != "milp":
            from .dp import DynamicProgram
            from .plan import TooLargeError

            try:
                with context.progress("Planning the attacks"):
                    program = DynamicProgram(context)
            except TooLargeError:
                cause = (
                    f"the dynamic program is too large for {context.topology.name} at this p_max"
                )
                if self.method == "dp":
                    raise core.InputError(f"{cause}. Use attack.method=milp.") from None
                context.warn(
                    f"{cause}, so each attack is a MILP, which can take minutes. "
                    "attack.time_limit=SECONDS bounds each."
                )
            else:
                context.note("attack.method", "dp")
                context.note("attack.width", program.plan.width)
                return program
        context.note("attack.method", "milp")
        return CompactMilp(context, self.time_limit)

    def batch_size(self, context: core.Context) -> int:
        return self._method.batch_size

    def attack_batch(
        self, context: core.Context, placements: Ints, budgets: Sequence[int]
    ) -> core.Attacks:
        return self._method.solve(placements, budgets)
