"""A network and its attacks, as `map.js` takes them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from core.model.loads import whole_limits
from core.model.run_data import RunData
from core.model.shown_lengths import shown_unit
from core.model.topology import Topology, weighs_people, weight_scale
from core.reading.place_names import shown_names
from core.report import scene
from core.report.wording import group_name
from core.support.arrays import Floats, defined, used


def line(points: Floats, digits: int = 5) -> list[list[float | None]]:
    """Its x and its y, with null for a gap."""
    return [[*map(defined, values)] for values in points.T.round(digits).tolist()]


def network(topology: Topology, geometry: scene.Geometry) -> dict[str, Any]:
    backdrop, names = geometry.projection.backdrop(), shown_names(topology)
    return _wiring(topology, geometry) | {
        "names": names,
        "storedNames": {v: name for v, name in enumerate(topology.nodes) if name != names[v]},
        "unit": shown_unit(topology.unit)._asdict(),
        "peoplePerWeight": 1 / weight_scale(topology) if weighs_people(topology) else None,
        "weights": topology.integer_weights.tolist(),
        "junctions": sorted(topology.junctions),
        "points": geometry.nodes.round(geometry.detail.digits).tolist(),
        "size": geometry.projection.size.round(geometry.detail.digits).clip(0.01).tolist(),
        "backdrop": backdrop and {key: line(part, 4) for key, part in backdrop._asdict().items()},
    }


def capacities(topology: Topology, before: Topology | None = None) -> dict[str, Any]:
    """What `flow.js` needs of a network. Of a plan's, only what differs from the network `before`."""
    if not topology.capacities:
        return {}
    demand, known = topology.integer_weights.tolist(), capacities(before) if before else {}
    total = sum(demand)
    amounts = [int(one) if one <= total else None for one in whole_limits(topology).tolist()]
    found = {
        "demand": demand,
        "carried": amounts[: topology.n_links],
        "given": amounts[topology.n_links :],
        "scale": topology.capacities.scale,
        "demandUnit": topology.capacities.unit,
    }
    return {key: value for key, value in found.items() if value != known.get(key)}


def _wiring(topology: Topology, geometry: scene.Geometry) -> dict[str, Any]:
    return {
        "links": topology.links.tolist(),
        "lengths": topology.lengths.tolist(),
        "middles": geometry.middles.round(geometry.detail.digits).tolist(),
        "bends": [
            line(path[1:-1], geometry.detail.digits) if len(path) > 2 else None
            for path in geometry.paths
        ],
    }


def rewiring(topology: Topology, before: scene.Geometry) -> dict[str, Any]:
    """Bends that the page has already are given by the number that their link had before."""
    after = scene.rewired(before, topology)
    wiring = _wiring(topology, after)
    known = {path.tobytes(): link for link, path in enumerate(before.paths)}
    pairs = zip(after.paths, wiring["bends"], strict=True)
    return wiring | {"bends": [known.get(path.tobytes(), bends) for path, bends in pairs]}


def disks(run: RunData, geometry: scene.Geometry, rows: Iterable[int]) -> dict[str, Any]:
    outlines = scene.disks(run, geometry, run.arrays.groups[list(rows)])
    return {name: _disk(run, geometry, name, outline) for name, outline in outlines.items()}


def _disk(run: RunData, geometry: scene.Geometry, name: str, outline: Floats) -> dict[str, Any]:
    x, y, _ = run.threat.disks[name]
    centre, height = scene.disk_extent(run, geometry, name)
    place = f"x {x:.7g} y {y:.7g}"
    if run.topology.geographic:
        place = f"{abs(y):.4f}°{'NS'[y < 0]} {abs(x):.4f}°{'EW'[x < 0]}"
    return {
        "outline": line(outline),
        "centre": centre.round(geometry.detail.digits).tolist(),
        "height": round(height, 5),
        "label": f"{name} ({place})",
    }


def shields(run: RunData) -> dict[str, list[int]]:
    return {
        "protectedLinks": sorted(run.threat.protected),
        "hardened": sorted(run.threat.hardened),
        "added": sorted(run.topology.added),
    }


def bundles(run: RunData) -> list[dict[str, Any]]:
    """What falls together: the ducts or trenches. The page spares their protected links."""
    model = run.threat
    return [
        {
            "name": group_name(run.topology, name),
            "links": links,
            "nodes": model.group_nodes.get(name, ()),
        }
        for name, links in model.groups.items()
        if len(links) + len(model.group_nodes.get(name, ())) > 1 and not model.disks
    ]


def ducts(topology: Topology, links_by_name: Mapping[str, Sequence[int]]) -> list[dict[str, Any]]:
    """The `bundles` of an availability."""
    return [
        {"name": group_name(topology, name), "links": links, "nodes": ()}
        for name, links in links_by_name.items()
    ]


def threat(run: RunData) -> dict[str, Any]:
    """What sizes a failure in the budget's unit. `costs` go by link; null is 1 each.

    `alone` lists the links that are a group by themselves.
    """
    model = run.threat
    lone = (links for name, links in model.groups.items() if name not in model.group_nodes)
    return {
        "target": "disks" if model.disks else model.target,
        "costs": model.costs,
        "digs": model.digs,
        "alone": [] if model.disks else sorted({links[0] for links in lone if len(links) == 1}),
        "replicasSafe": model.target == "nodes" and model.replicas_safe,
    }


def attack(run: RunData, i: int, j: int) -> list[Any]:
    arrays = run.arrays
    cut, removed, groups = (
        used(a[i, j].tolist()) for a in (arrays.cut, arrays.removed, arrays.groups)
    )
    names = [run.group_names[group] for group in groups]
    if not run.threat.disks:  # The page finds those by their names.
        names = [group_name(run.topology, name) for name in names]
    return [cut, removed, names, float(run.aca[i, j]), bool(arrays.optimal[i, j])]
