"""One placement that the user names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import core


@dataclass
class Fixed(core.PlacementGenerator):
    """The placement that you name; R is the number of its nodes."""

    example_options: ClassVar[Mapping[str, Any]] = {"nodes": ["A", "B"]}

    nodes: list[str] = core.option(
        [], "The replica sites, as [Berlin,Bremen]; existing ones are added"
    )

    def replica_count(
        self, topology: core.Topology, requested: int, existing: Sequence[int]
    ) -> int:
        if not self.nodes:
            raise core.InputError("placement=fixed needs its sites. Set placement.nodes=[A,B].")
        return len({*map(topology.index, self.nodes), *existing})

    def prepare(self, context: core.Context) -> None:
        allowed = {*context.candidates, *context.existing}
        self._sites: set[int] = set()
        for name in self.nodes:
            node = context.topology.index(name)
            if node in self._sites:
                raise core.InputError(f"placement.nodes names {name!r} twice. Name it once.")
            if node not in allowed:
                raise core.InputError(f"{name!r} is not a candidate site. Add it to candidates.")
            self._sites.add(node)

    def generate(self, context: core.Context) -> list[list[int]]:
        return [list(self._sites.union(context.existing))]
