"""Every kind of analysis. The commands, folders, sweeps and tracking serve what is listed here."""

from pathlib import Path
from typing import Any

from core.analyses.assessment.entry import ASSESSMENT
from core.analyses.availability.entry import AVAILABILITY
from core.analyses.comparison.entry import COMPARISON
from core.analyses.defence.entry import DEFENCE
from core.analyses.routes.entry import ROUTES
from core.analyses.run.entry import RUN
from core.analyses.study.entry import STUDY
from core.storage.folder import about_result
from core.support.errors import InputError
from core.workflows.analysis import Analysis
from core.workflows.jobs import JobAnalysis
from core.workflows.sweep import Sweep

ANALYSES: dict[str, Analysis[Any]] = {
    one.name: one for one in (ASSESSMENT, RUN, COMPARISON, DEFENCE, AVAILABILITY, ROUTES, STUDY)
}


def analysis_in(folder: Path, about: dict[str, Any] | None = None) -> Analysis[Any]:
    """The analysis that a folder holds; or the one that `about` describes."""
    about = about or about_result(folder)
    swept = about["kind"] == Sweep.name
    name = about["parameters"].get("command", RUN.name) if swept else about["kind"]
    if name not in ANALYSES:
        raise InputError(f"{folder} holds a result of `{name}`, which is newer. Upgrade fibercut.")
    analysis = ANALYSES[name]
    return Sweep(analysis) if swept and isinstance(analysis, JobAnalysis) else analysis
