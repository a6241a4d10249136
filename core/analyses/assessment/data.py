"""A finished assessment, as its brief and tracking read it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from core.analyses.availability.data import AvailabilityData
from core.analyses.defence.data import DefenceData
from core.analyses.routes.data import RoutesData
from core.model.run_data import RunData


@dataclass(frozen=True, eq=False, repr=False)
class AssessmentData:
    """Each part is called as its folder is, and is None if it was left out.

    Attributes:
        worst: The front of placements, with the user's own among them.
        left_out: By part: why, and the cure.
        own_sites: The user named the replicas' sites.
        commands: By part: the command that repeats it, if the network has a name or a file.
    """

    left_out: Mapping[str, str]
    own_sites: bool
    commands: Mapping[str, str]
    worst: RunData | None = None
    availability: AvailabilityData | None = None
    routes: RoutesData | None = None
    defence: DefenceData | None = None
    folder: Path | None = None
