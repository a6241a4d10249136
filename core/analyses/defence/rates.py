"""A plan's failure model as columns and tables, from which `failures=rates` reads it back.

The user's own keys would not do: the upgraded network lacks the input's columns, and its protected
links would fail again.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from core.model.failures import HOURS_A_YEAR, Failures, Risk
from core.model.topology import Topology
from core.model.units import KM_PER_UNIT
from core.storage.atomic import newest, replacing
from core.storage.network import AttributedNetwork
from core.storage.tables import write_csv
from core.support.arrays import Floats

TABLES = ("groups", "hazards")
_REPAIR = 24.0  # the default of `failures.repair`


class Inexpressible(Exception):  # noqa: N818
    """Says what `rates` cannot state."""


def table_beside(path: Path, option: str) -> Path:
    return path.with_name(f"{path.stem}-{option}.csv")


def write_rates(
    topology: Topology, failures: Failures, network: AttributedNetwork, path: Path
) -> dict[str, Any]:
    """Add the columns to `network`, and write the tables beside `path`. Returns the options."""
    own, groups = failures.links.copy(), {}
    for name, risk in failures.groups.items():
        if len(risk.links) == 1:
            own[risk.links[0]] += (1 - own[risk.links[0]]) * risk.probability
        elif risk.probability:
            groups[name] = risk
    each = 1 - own
    for link, stretches in topology.stretches.items():  # `rates` takes it to be a whole link's.
        each[link] **= 1 / (_shares(stretches).sum() or 1)
    of_links, tables = {"link_availability": each}, {}
    if groups:
        cuts, lengths = _by_length(topology, own, groups)
        of_links = {"cuts": cuts}
        tables["groups"] = _rows(topology, groups, ["group", "length"], lengths[:, None])
    if hazards := failures.hazards:
        rates = [(r.probability * HOURS_A_YEAR / r.repair, r.repair) for r in hazards.values()]
        tables["hazards"] = _rows(topology, hazards, ["hazard", "rate", "repair"], np.array(rates))
    equipment = {"node_availability": failures.nodes, "replica_availability": failures.replicas}
    of_nodes = {option: 1 - down for option, down in equipment.items() if down.any()}
    for records, columns in ((network.links, of_links), (network.nodes, of_nodes)):
        for option, values in columns.items():
            for record, value in zip(records, values.tolist(), strict=True):
                record[option] = value
    options: dict[str, Any] = {"name": "rates"} | {key: key for key in of_links | of_nodes}
    for option, rows in tables.items():
        with replacing(table := table_beside(path, option)) as file:
            write_csv(iter(rows), file)
        options[option] = str(newest(table).absolute())
    return options


def _by_length(
    topology: Topology, own: Floats, groups: Mapping[str, Risk]
) -> tuple[Floats, Floats]:
    """Each link's cuts and each group's length that give these probabilities.

    With u a link's odds of being down for each unit of length, a group has the odds length · max u,
    and a link u · what it does not share. The first guess at u is right if a group's links are alike.
    """
    down, lengths = np.array([risk.probability for risk in groups.values()]), topology.lengths
    members = [list(risk.links) for risk in groups.values()]
    links, sizes = np.concatenate(members), list(map(len, members))

    def by_link(values: Floats) -> Floats:
        return np.bincount(links, np.repeat(values, sizes), len(own)).astype(float)

    with np.errstate(divide="ignore", invalid="ignore"):
        odds, shared_odds = own / (1 - own), down / (1 - down)
        for link, stretches in topology.stretches.items():
            odds[link] = _odds_in_one_piece(float(odds[link]), stretches)
        whole = odds + by_link(shared_odds)
        u = np.where(whole > 0, whole / lengths, 0)
        for _ in range(1000):
            shared = shared_odds / np.maximum.reduceat(u[links], np.cumsum([0, *sizes[:-1]]))
            left = lengths - by_link(shared)
            fits = np.isclose(u * left, odds, rtol=1e-11, atol=1e-12 * whole.max())
            if fits.all() and (left >= -1e-10 * lengths).all() and topology.unit in KM_PER_UNIT:
                cuts = u * HOURS_A_YEAR / _REPAIR * 1000 / KM_PER_UNIT[topology.unit]
                return np.array([float(f"{value:.12g}") for value in cuts]), shared
            u = np.where(lengths > 0, (odds + u * (lengths - left)) / lengths, u)
            u[(odds == 0) & (left > 1e-10 * lengths)] = 0
    raise Inexpressible("its groups are no shared lengths of its links")


def _shares(stretches: Sequence[tuple[float, float]]) -> Floats:
    return np.array([part / whole if whole else 1.0 for part, whole in stretches])


def _odds_in_one_piece(odds: float, stretches: Sequence[tuple[float, float]]) -> float:
    """The x that `rates` shares out by length, so that a merged or split link is down with these odds.

    With s a stretch's share of its whole, and w that whole's length over this link's: Newton's method
    on Σ s · log(1 + x · w) = log(1 + odds). That is concave, so x rises to the root.
    """
    parts, wholes = np.array(stretches).T
    x, s, w = 0.0, _shares(stretches), wholes / parts.sum()
    for _ in range(50 if odds else 0):
        step = (np.log1p(odds) - s @ np.log1p(x * w)) / (s @ (w / (1 + x * w)))
        if x + step == x:
            break
        x += step
    return x


def _rows(
    topology: Topology, risks: Mapping[str, Risk], header: list[str], figures: Floats
) -> list[list[Any]]:
    rows: list[list[Any]] = [[*header, "source", "target"]]
    for (name, risk), numbers in zip(risks.items(), figures.tolist(), strict=True):
        for ends in dict.fromkeys(map(topology.ends, risk.links)):
            if not set().union(*topology.fibres_between(*ends)) <= set(risk.links):
                raise Inexpressible(
                    f"{name!r} breaks only some of the parallel links {' – '.join(ends)}, which a "
                    "table cannot say"
                )
            rows.append([name, *(f"{number:.16e}" for number in numbers), *ends])
    return rows


def failures_as_json(failures: Failures) -> dict[str, Any]:
    """All that the downtime depends on."""
    arrays = {key: getattr(failures, key) for key in ("links", "nodes", "replicas")}
    risks = {
        key: {
            name: [list(risk.links), risk.probability, risk.repair]
            for name, risk in getattr(failures, key).items()
        }
        for key in TABLES
    }
    return {key: values.tolist() for key, values in arrays.items() if values.any()} | risks


def failures_from_json(stored: Mapping[str, Any]) -> Failures:
    fields: dict[str, Any] = {
        key: {name: Risk(*risk) for name, risk in value.items()} if key in TABLES else value
        for key, value in stored.items()
    }
    return Failures(**fields)
