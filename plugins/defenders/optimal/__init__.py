"""The best plan for every price, proven."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

import core

from ..greedy import BY_DAMAGE, DOWNTIME


@dataclass
class Optimal(core.Defender):
    """The best plan for each price, proven: branch and bound over a pool of attacks or outages."""

    def check_offer(
        self, context: core.Context, measures: Sequence[core.Measure], money: int
    ) -> None:
        """The bounds are on damage, and take it that a measure changes no other target."""
        attacker = context.attacker
        if context.objective == DOWNTIME:
            return
        if context.objective not in BY_DAMAGE:
            raise core.InputError(
                "defender=optimal proves plans for µ-ACA and downtime, and cannot for "
                f"objective={context.objective}. Use defender=greedy, or list that metric in metrics."
            )
        if not context.exact or _has_built_in_threat(attacker):
            return
        for kind, words in (("add_link", "new links"), ("upgrade", "upgrades")):
            if any(measure.kind == kind for measure in measures):
                raise core.InputError(
                    f"defender=optimal cannot know what {words} do to the threat model of attack="
                    f"{attacker.name}, so it could prove nothing. Drop {kind}, or use defender=greedy."
                )
        prices = sorted(measure.price for measure in measures if measure.kind == "add_replica")
        sites = len(context.candidates) + len(context.existing)
        most = min(sites, context.replicas + sum(spent <= money for spent in accumulate(prices)))
        for replicas in range(context.replicas + 1, most + 1):
            if context.variant(replicas=replicas).threat != context.threat:
                raise core.InputError(
                    f"the threat model of attack={attacker.name} changes with the number of replicas, "
                    "so defender=optimal could prove nothing. Drop add_replica, or use defender=greedy."
                )

    def defend(
        self, context: core.Context, offer: core.Offer
    ) -> Iterator[list[core.Measure] | core.Bound]:
        if context.objective == DOWNTIME:
            from ..downtime.solver import DowntimeSolver
            from ..front import Driver

            return Driver(context, offer, DowntimeSolver(context, offer)).run()
        from .front import least_damage

        return least_damage(context, offer)


def _has_built_in_threat(attacker: core.Attacker) -> bool:
    threat = type(attacker).threat
    ours = threat.__module__.partition(".")[0] == __name__.partition(".")[0]
    return ours or threat is core.Attacker.threat
