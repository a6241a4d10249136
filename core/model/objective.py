"""A metric as the thing to maximise or minimise, and as a column or an axis."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from core.model.shown_lengths import ShownUnit, shown_unit
from core.support.arrays import Floats

DEFAULT = "mu_aca"
BY_DAMAGE = ("mu_aca", "aca")  # objectives that rank placements by their whole-number damage
OF_ACA = (*BY_DAMAGE, "worst_aca", "cuts_to_disconnect")  # metrics that the worst ACA settles
_LABELS = {"mu_aca": "µ-ACA", "aca": "ACA"}


class Measured(NamedTuple):
    """A metric's value for each placement: for a per-attack metric, its mean over the budgets.

    `unit` and `text` are for people, and `scale` turns the values into that unit.
    """

    name: str
    label: str
    unit: str
    higher_is_better: bool
    per_attack: bool
    values: Floats
    scale: float = 1

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def mean(self) -> float:
        """Over the placements; NaN unless it is defined for all."""
        return float(self.values.mean())

    def text(self, value: float) -> str:
        if np.isnan(value):
            return "–"
        value = value * self.scale
        if self.name in BY_DAMAGE or 0.01 <= abs(value) < 1:
            return f"{value:.4f}"
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.5g}"


def measured(about: Mapping[str, Any], scores: Floats, length_unit: str) -> Measured:
    """`about` is the metric's entry in a run's `plugins`."""
    name, unit = about["name"], about.get("unit", "")
    shown = shown_unit(length_unit) if unit == "length" else ShownUnit(unit)
    return Measured(
        name,
        about.get("label") or _LABELS.get(name, name),
        shown.name,
        about.get("higher_is_better", True),
        scores.ndim == 2,
        per_placement(scores),
        shown.scale,
    )


def per_placement(scores: Floats) -> Floats:
    """NaN where any budget's score is not defined."""
    return np.asarray(scores.mean(axis=1)) if scores.ndim == 2 else scores


def as_losses(values: Floats, higher_is_better: bool) -> Floats:
    """Lower is better. Twelve digits count, so that the order of a sum cannot break a tie."""
    mantissa, exponent = np.frexp(-values if higher_is_better else values)
    return np.asarray(np.ldexp(np.round(mantissa, 12), exponent))
