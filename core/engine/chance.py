"""A job's failure model: what its plugin says of a network, checked, and less what is protected."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from core.engine.settings import Settings
from core.extension.blame import blame
from core.extension.context import Context
from core.extension.registry import Registry, describe
from core.model.failures import Failures, Risk, spread_over
from core.model.topology import Topology
from core.support.errors import ContractError

ASSUMPTIONS = "failures.assumptions"  # the note that states the rates
_ROUNDING = 1e-12
_LATER = ("link_cuts", "mtbf")  # stored only where set, so that a job of release 1.2 can resume


def named_model(spec: Any) -> Any:
    """Options without a name are the default model's."""
    return {"name": Settings.failures, **spec} if isinstance(spec, Mapping) else spec


def _described(model: Any) -> dict[str, Any]:
    return {k: v for k, v in describe(model).items() if v is not None or k not in _LATER}


class Chance:
    """The keys `failures` and `tolerance`, for all the evaluators of one job.

    Attributes:
        given: Those of the two that differ from their defaults.
        used: Something has asked what fails.
    """

    def __init__(self, registry: Registry, settings: Settings) -> None:
        self._lease = registry.lease("failures", named_model(settings.failures))
        self.tolerance, self.used = settings.tolerance, False
        usual = _described(registry.lease("failures", Settings.failures).plugin)
        defaults = {"failures": usual, "tolerance": Settings.tolerance}
        self.given = [key for key, value in self.keys.items() if value != defaults[key]]

    @property
    def model(self) -> Any:
        return self._lease.plugin

    @property
    def keys(self) -> dict[str, Any]:
        return {"failures": _described(self.model), "tolerance": self.tolerance}

    def failures(self, context: Context, shielded: Mapping[str, frozenset[int]]) -> Failures:
        """A fresh plugin answers for each network."""
        self.used = True
        model = self._lease.fresh().plugin
        with blame(model):
            model.prepare(context)
            failures = checked(context.topology, model.failures(context))
            if not isinstance(sentence := model.assumptions(context), str):
                raise ContractError(f"returned {sentence!r:.60} from assumptions(). Return a text.")
        context.note(ASSUMPTIONS, sentence)
        spared = (shielded.get(noun, frozenset()) for noun in ("link", "node"))
        return spread_over(context.topology, _sparing(failures, *spared))


def checked(topology: Topology, failures: Failures) -> Failures:
    """Spread out, and with each risk's links in order. Raises `ContractError` if it is not valid."""
    if not isinstance(failures, Failures):
        raise ContractError(f"returned {failures!r:.60} from failures(). Return a core.Failures.")
    for name in ("links", "nodes", "replicas", "repair"):
        size, noun = (
            (topology.n_links, "link")
            if name in ("links", "repair")
            else (topology.n_nodes, "node")
        )
        values = np.asarray(getattr(failures, name))
        if values.dtype.kind not in "biuf" or values.shape not in ((), (size,)):
            raise ContractError(
                f"gave `{name}` as {getattr(failures, name)!r:.60}. Give one number, or one for "
                f"each of the {size:,} {noun}s."
            )
        for value in (values.min().item(), values.max().item()):
            (_check_hours if name == "repair" else _check_probability)(value, f"`{name}`")
    _check_hours(failures.equipment_repair, "`equipment_repair`")
    groups = _risks(topology, failures.groups, "group")
    hazards = _risks(topology, failures.hazards, "hazard")
    if (total := math.fsum(risk.probability for risk in hazards.values())) > 1 + _ROUNDING:
        raise ContractError(
            f"gave hazards whose probabilities add up to {total:.6g}. At most one is on at a time, "
            "so they must add up to 1 or less."
        )
    return spread_over(topology, replace(failures, groups=groups, hazards=hazards))


def _risks(topology: Topology, risks: Mapping[str, Risk], noun: str) -> dict[str, Risk]:
    if not isinstance(risks, Mapping) or not all(
        isinstance(name, str) and isinstance(risk, Risk) for name, risk in risks.items()
    ):
        raise ContractError(f"gave `{noun}s` as {risks!r:.60}. Give a core.Risk for each name.")
    found = {}
    for name, risk in risks.items():
        what, links = f"the {noun} {name!r}", list(risk.links)
        for link in links:
            is_number = isinstance(link, Integral) and not isinstance(link, bool)
            if not is_number or not 0 <= link < topology.n_links:
                raise ContractError(
                    f"put {link!r:.60} in {what}. Give link numbers, 0 to {topology.n_links - 1}."
                )
        _check_probability(risk.probability, what)
        _check_hours(risk.repair, what)
        members = tuple(sorted(set(map(int, links))))
        found[name] = Risk(members, float(risk.probability), float(risk.repair))
    return found


def _check_probability(value: Any, what: str) -> None:
    if not (isinstance(value, Real) and 0 <= float(value) <= 1):
        raise ContractError(f"gave {what} the probability {value!r:.60}. Give 0 to 1.")


def _check_hours(value: Any, what: str) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise ContractError(f"gave {what} {value!r:.60} hours of repair. Give more than 0.")


def _sparing(failures: Failures, links: frozenset[int], nodes: frozenset[int]) -> Failures:
    """These never fail. A risk with no other link is dropped."""

    def rest(risks: Mapping[str, Risk]) -> dict[str, Risk]:
        left = {name: tuple(e for e in risks[name].links if e not in links) for name in risks}
        return {name: replace(risks[name], links=left[name]) for name in risks if left[name]}

    own, equipment = failures.links.copy(), failures.nodes.copy()
    own[list(links)] = equipment[list(nodes)] = 0
    groups, hazards = rest(failures.groups), rest(failures.hazards)
    return replace(failures, links=own, nodes=equipment, groups=groups, hazards=hazards)


def digest(failures: Failures) -> str:
    """Of every figure, and so of any table that the plugin has read."""
    values = [v.tolist() if isinstance(v, np.ndarray) else v for v in vars(failures).values()]
    return hashlib.sha256(repr(values).encode()).hexdigest()
