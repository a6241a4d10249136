"""The exact engine that `clsd`, `srlg`, `nodes`, `disaster` and `trench` share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NoReturn, Protocol

import core
from core.toolkit import Ints

from ...threats import threat_model
from ...threats.base import ThreatModel
from ...threats.groups import GroupCuts
from ...threats.nodes import NodeRemovals
from ..prepared import PreparedAttacker

_MAX_NODE_WIDTH = 13  # beyond it, 3^width states would take long to find too many
_MAX_UNPRUNED_WIDTH = 19  # likewise 2^width, where every link is limited and so all are kept
_MAX_NODE_BUDGET = 100  # so that the search's flows fit in a byte


class Method(Protocol):
    """A way to solve one network's attacks, set up once. Several threads may share it."""

    @property
    def batch_size(self) -> int: ...

    def solve(
        self, context: core.Context, placements: Ints, budgets: Sequence[int]
    ) -> core.Attacks: ...


@dataclass
class ExactAttacker(PreparedAttacker[Method]):
    """Finds the worst attack under `context.threat`, whatever `threat` returned."""

    exact = True
    any_threat = True
    knows_capacities = True

    method: Literal["auto", "dp", "milp"] = core.option(
        "auto", "auto takes the dynamic program where it fits in memory, else a search or the MILP"
    )
    time_limit: float | None = core.option(
        None, "Seconds for each MILP solve or search", minimum=0, unit="s"
    )

    def __init_subclass__(cls, **keywords: Any) -> None:
        """A subclass that attacks in its own way must say for itself that it knows capacities."""
        super().__init_subclass__(**keywords)
        claimant = next(base for base in cls.__mro__ if "knows_capacities" in vars(base))
        hooks = "attack", "attack_batch", "build", "answer"
        if any(getattr(cls, hook) is not getattr(claimant, hook, None) for hook in hooks):
            cls.knows_capacities = False

    def build(self, context: core.Context) -> Method:
        from .compact import CompactMilp

        model = threat_model(context)
        if self.method == "dp":
            if self.time_limit is not None:
                context.warn("attack.time_limit= has no effect: attack.method=dp runs to its end.")
            return _dynamic_program(context) or _refuse(context)
        if self.method == "auto":
            if method := self._fastest(context, model):
                return method
            context.warn(
                f"{_too_large(context)}, so each attack is a MILP, which can take minutes. "
                "attack.time_limit=SECONDS bounds each."
            )
        context.note("attack.method", "milp")
        return CompactMilp(context, self.time_limit)

    def _fastest(self, context: core.Context, model: ThreatModel) -> Method | None:
        """The dynamic program where it fits; else a search that suits the threat model, if there is one."""
        if context.topology.capacities:  # The searches below count only who is connected.
            return self._under_capacities(context, model)
        if isinstance(model, GroupCuts):
            if not _overlap_heavily(model) and (program := _dynamic_program(context)):
                return program
            from .enumeration import Enumeration

            context.note("attack.method", "enumeration")
            return Enumeration(context, model, self.time_limit)
        if isinstance(model, NodeRemovals) and model.budget <= _MAX_NODE_BUDGET:
            if program := _dynamic_program(context, _MAX_NODE_WIDTH):
                return program
            from .node_search import NodeSearch

            context.note("attack.method", "separators")
            return NodeSearch(context, self.time_limit)
        return _dynamic_program(context)

    def _under_capacities(self, context: core.Context, model: ThreatModel) -> Method | None:
        if not (isinstance(model, GroupCuts) and _overlap_heavily(model)):
            limited = model.topology.integer_capacities[0] < model.topology.integer_weights.sum()
            width = _MAX_UNPRUNED_WIDTH if limited.all() else None
            nodes = isinstance(model, NodeRemovals)
            if program := _dynamic_program(context, _MAX_NODE_WIDTH if nodes else width):
                return program
        from .flow_search import flow_search

        if search := flow_search(context, model, self.time_limit):
            context.note("attack.method", "flows")
        return search

    def batch_size(self, context: core.Context) -> int:
        return self.state_for(context).batch_size

    def answer(
        self, state: Method, context: core.Context, placements: Ints, budgets: Sequence[int]
    ) -> core.Attacks:
        return state.solve(context, placements, budgets)


def _overlap_heavily(model: ThreatModel) -> bool:
    """Whether a link is typically in so many groups that planning a circuit would be time lost."""
    links, _ = model.footprints()
    return sum(len(group) for group in links if len(group) > 1) > 2.5 * model.topology.n_links


def _too_large(context: core.Context) -> str:
    return f"the dynamic program is too large for {context.topology.name} at this p_max"


def _refuse(context: core.Context) -> NoReturn:
    raise core.InputError(f"{_too_large(context)}. Use attack.method=auto.")


def _dynamic_program(context: core.Context, max_width: int | None = None) -> Method | None:
    from .dp import DynamicProgram
    from .plan import TooLargeError

    try:
        with context.progress("Planning the attacks"):
            program = DynamicProgram(context, max_width)
    except TooLargeError:
        return None
    context.note("attack.method", "dp")
    context.note("attack.width", program.plan.width)
    return program
