"""An assessment's figures are those of its parts."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from core.analyses.availability.figures import availability_figures
from core.analyses.defence.figures import defence_figures
from core.analyses.routes.figures import routes_figures
from core.analyses.run.figures import run_figures

if TYPE_CHECKING:
    from core.analyses.assessment.data import AssessmentData


def assessment_figures(data: AssessmentData) -> dict[str, Figure]:
    """Named after part and figure, such as "worst_map"."""
    parts = {
        "worst": data.worst and run_figures(data.worst, None, None),
        "availability": data.availability and availability_figures(data.availability),
        "routes": data.routes and routes_figures(data.routes),
        "defence": data.defence and defence_figures(data.defence, None, None),
    }
    return {
        f"{part}_{name}": figure
        for part, figures in parts.items()
        for name, figure in (figures or {}).items()
    }
