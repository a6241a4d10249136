"""What an assessment returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from core.analyses.assessment.data import AssessmentData
from core.analyses.assessment.summary import of_assessment
from core.analyses.availability.result import Availability, availability_of
from core.analyses.defence.result import Defence, defence_of
from core.analyses.routes.result import Routes, routes_of
from core.analyses.run.result import Result, result_of
from core.report.summary import as_html, as_text


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """What `core.assess` returns. A part is None if it was left out.

    Attributes:
        worst: The front of placements, with the user's own among them.
        left_out: By part: why, and the cure.
        folder: Where its files are; None if it was not stored.
    """

    worst: Result | None
    availability: Availability | None
    routes: Routes | None
    defence: Defence | None
    left_out: Mapping[str, str]
    folder: Path | None
    _data: AssessmentData

    def __repr__(self) -> str:
        return as_text(of_assessment(self._data))

    def _repr_html_(self) -> str:
        return as_html(of_assessment(self._data))


def assessment_of(data: AssessmentData) -> Assessment:
    return Assessment(
        result_of(data.worst) if data.worst else None,
        availability_of(data.availability) if data.availability else None,
        routes_of(data.routes) if data.routes else None,
        defence_of(data.defence) if data.defence else None,
        data.left_out,
        data.folder,
        data,
    )
