"""Pluggy hook specifications."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from core.batch import Batch
    from core.context import Context
    from core.extension.bases import Attacker, Metric, PlacementGenerator, Reader
    from core.result import Result

PROJECT = "fibercut"
hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)

PROVIDERS = {
    "placement": "fibercut_placements",
    "attack": "fibercut_attackers",
    "metric": "fibercut_metrics",
    "reader": "fibercut_readers",
}


@_hookspec
def fibercut_placements() -> Iterable[type[PlacementGenerator]] | None:
    """Name placement generators."""


@_hookspec
def fibercut_attackers() -> Iterable[type[Attacker]] | None:
    """Name attackers."""


@_hookspec
def fibercut_metrics() -> Iterable[type[Metric]] | None:
    """Name metrics."""


@_hookspec
def fibercut_readers() -> Iterable[type[Reader]] | None:
    """Name readers."""


@_hookspec
def fibercut_run_started(context: Context) -> None:
    """Observe a run whose input has passed its checks."""


@_hookspec
def fibercut_batch_evaluated(context: Context, batch: Batch) -> None:
    """Observe a batch of placements, attacked and recounted."""


@_hookspec
def fibercut_run_finished(context: Context, result: Result) -> None:
    """Observe the result, once its files (if any) are in `result.folder`."""
