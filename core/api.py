"""The functions that a notebook calls."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias

from core.analyses.assessment.entry import ASSESSMENT
from core.analyses.assessment.keys import AssessmentSettings
from core.analyses.assessment.result import Assessment, assessment_of
from core.analyses.availability.entry import AVAILABILITY
from core.analyses.availability.keys import AvailabilitySettings
from core.analyses.availability.result import Availability, availability_of
from core.analyses.comparison.entry import COMPARISON
from core.analyses.comparison.jobs import DEFAULT_ATTACKS, ComparisonSettings
from core.analyses.comparison.result import Comparison, comparison_of
from core.analyses.defence.entry import DEFENCE
from core.analyses.defence.keys import DefenceSettings
from core.analyses.defence.result import Defence, defence_of
from core.analyses.routes.entry import ROUTES
from core.analyses.routes.keys import RoutesSettings
from core.analyses.routes.result import Routes, routes_of
from core.analyses.run.entry import RUN
from core.analyses.run.result import AttackResult, Result, result_of
from core.engine.settings import Settings, names_fixed
from core.extension.registry import Registry
from core.model.topology import Topology
from core.reading.keys import Reading
from core.reading.loading import load
from core.storage.folder import load_run
from core.support.errors import InputError, listing, log

File: TypeAlias = str | PathLike[str]


def load_topology(
    source: Any,
    *,
    plugins: Iterable[Any] = (),
    reader: Any = "auto",
    length: str | None = None,
    unit: str | None = None,
    weight: str | None = None,
    node_table: File | None = None,
    merge_parallel: bool = False,
    coordinates: Literal["auto", "degrees", "planar", "lat_lon"] = "auto",
    encoding: str | None = None,
    decimal: Literal["auto", "point", "comma"] = "auto",
    ends: Sequence[str] | Literal["drawing"] | None = None,
    sheet: str | None = None,
    node_sheet: str | None = None,
    delimiter: str | None = None,
    layout: Literal["auto", "links", "matrix"] = "auto",
    skip_rows: int | None = None,
    no_link: str | None = None,
    two_way: Literal["auto", "pair", "keep"] = "auto",
    components: Literal["auto", "largest"] = "auto",
    snap: float | str | None = None,
    crossings: Literal["apart", "join"] = "apart",
    capacity: float | str | None = None,
    replica_capacity: float | str | None = None,
    users: Sequence[str] | File | None = None,
    reach: float | str = 5,
    hub_reach: float | str | None = None,
    country: Sequence[str] | str | None = None,
    node_name: str | None = None,
    where: Mapping[str, Any] | None = None,
    **reading: Any,
) -> Topology:
    """Load a network, and say in `warnings` what was decided on the way.

    Args:
        source: A built-in name, a TopoHub key, a file, or a NetworkX or igraph graph.
        plugins: Files, modules, classes or objects with more readers.
        reader: The reader plugin; "auto" tells the format by content.
        length: The link column or attribute that holds the length.
        unit: The unit of the file's lengths, if it is not km.
        weight: The node column or attribute that holds users or demand.
        node_table: A table with more columns for the nodes.
        merge_parallel: Count parallel links as one.
        coordinates: What x and y are; lat_lon for a pos in that order.
        encoding: The text encoding of the files, such as "cp1250".
        decimal: The decimal mark of the files.
        ends: The two columns or attributes that hold a link's ends, by header or number.
            With "drawing", a map's drawing decides who meets, whatever the properties say.
        sheet: The sheet of a workbook, or the layer of a map, that holds the links.
        node_sheet: The one that holds the nodes; none for no sheet.
        delimiter: What separates fields: a character, tab or space.
        layout: Whether a table lists links, or is a matrix.
        skip_rows: How many lines or rows come before a table's header or data.
        no_link: The value that means no link, in a matrix or a table of all pairs.
        two_way: Whether opposite rows are one link, or parallel ones.
        components: "largest" keeps the largest component, however much that drops.
        snap: Metres within which the ends of a map's lines meet.
        crossings: With "join", lines of a map that share an inner vertex meet there.
        capacity: What a link carries, in the unit of `weight`: a number or a link column.
        replica_capacity: What a replica serves, its own node included: a number or a node column.
        users: Who is served: "geonames" for its towns, a file of points, names in which * matches
            anything, or a yes/no node column. Every other node is then a junction.
        reach: Km within which such a point joins the network.
        hub_reach: Km within which it joins a node of three or more lines, and not the nearest line.
            By default `reach` for "geonames", and else 0.
        country: The ISO codes of those whose towns count; by default, those that the lines cross.
        node_name: The column of a node table, or of a file of users, that names the nodes.
        where: Keep the lines or links that have these values, as {property: a value or a list}.
        **reading: Any other key is refused, with the nearest that exists.

    Raises:
        InputError: With the file, line and cause, if the input is wrong or ambiguous.

    >>> core.load_topology("sndlib/polska", weight="demand")
    <Topology sndlib/polska: 12 nodes, 18 links>
    """
    where = where or {}
    keys = Reading.of(_given(locals(), Reading) | reading)
    return load(source, keys, lambda: Registry(plugins))


def run(
    topology: Any = "germany50",
    *,
    replicas: int = 5,
    p_min: int = Settings.p_min,
    p_max: int = Settings.p_max,
    placement: Any = "kbest",
    attack: Any = "clsd",
    metrics: Sequence[Any] = ("aca", "mu_aca"),
    output: File | None = None,
    tracking: Literal["mlflow", "none"] = "none",
    candidates: Sequence[str] | str | None = None,
    existing: Sequence[str] | str | None = None,
    metric: Mapping[str, Mapping[str, Any]] | None = None,
    objective: Any = "mu_aca",
    max_distance: float | str | None = None,
    failures: Any = "rates",
    tolerance: float | str = 0.001,
    excess_budgets: Literal["auto", "keep"] = "auto",
    plugins: Sequence[Any] = (),
    solver: Literal["auto", "highs", "gurobi"] = "auto",
    seed: int = 0,
    threads: int | None = None,
    overwrite: bool = False,
    reader: Any = "auto",
    length: str | None = None,
    unit: str | None = None,
    weight: str | None = None,
    node_table: File | None = None,
    merge_parallel: bool = False,
    coordinates: Literal["auto", "degrees", "planar", "lat_lon"] = "auto",
    encoding: str | None = None,
    decimal: Literal["auto", "point", "comma"] = "auto",
    ends: Sequence[str] | Literal["drawing"] | None = None,
    sheet: str | None = None,
    node_sheet: str | None = None,
    delimiter: str | None = None,
    layout: Literal["auto", "links", "matrix"] = "auto",
    skip_rows: int | None = None,
    no_link: str | None = None,
    two_way: Literal["auto", "pair", "keep"] = "auto",
    components: Literal["auto", "largest"] = "auto",
    snap: float | str | None = None,
    crossings: Literal["apart", "join"] = "apart",
    capacity: float | str | None = None,
    replica_capacity: float | str | None = None,
    users: Sequence[str] | File | None = None,
    reach: float | str = 5,
    hub_reach: float | str | None = None,
    country: Sequence[str] | str | None = None,
    node_name: str | None = None,
    where: Mapping[str, Any] | None = None,
    **keys: Any,
) -> Result:
    """Place replicas and attack them, as `fibercut run` does; but write and track nothing unasked.

    A plugin is given by name, as a class or an object, or as a dict of `name` and its options.

    Args:
        topology: Whatever `load_topology` takes or returns.
        replicas: The replicas in a placement, R.
        p_min: The least attack budget: links cut, unless the attacker's threat model says otherwise.
        p_max: The greatest. µ-ACA is the mean over p_min..p_max.
        placement: The plugin that proposes placements; "pareto" gives the front over all of them.
        attack: The plugin that attacks them.
        metrics: The plugins that score the attacks.
        output: A folder for the files and the report.
        tracking: Where the run is logged.
        candidates: The nodes that may hold a replica: names, or a yes/no node column.
        existing: The nodes that always hold one, and count towards R; given likewise.
        metric: The metrics' options, as {name: {option: value}}.
        objective: The metric that the front sets against distance; a per-attack one by its mean.
        max_distance: How far a user may be from its nearest replica, in the network's unit.
        failures: The plugin that says what fails by chance, for the metric "downtime".
        tolerance: How far apart the bounds of a downtime may be, as a share of the upper one.
        excess_budgets: "keep" does not reduce p_min and p_max to all that can be destroyed.
        plugins: Files, modules, classes or objects with more plugins and observers.
        solver: The MILP solver; "auto" is Gurobi where it has a full licence.
        seed: The seed of every random choice.
        threads: How many to use; None takes every core.
        overwrite: Replace an earlier result in `output`.
        reader: The reader plugin; "auto" tells the format by content.
        length: The link column or attribute that holds the length.
        unit: The unit of the file's lengths, if it is not km.
        weight: The node column or attribute that holds users or demand.
        node_table: A table with more columns for the nodes.
        merge_parallel: Count parallel links as one.
        coordinates: What x and y are; lat_lon for a pos in that order.
        encoding: The text encoding of the files, such as "cp1250".
        decimal: The decimal mark of the files.
        ends: The two columns or attributes that hold a link's ends, by header or number.
            With "drawing", a map's drawing decides who meets, whatever the properties say.
        sheet: The sheet of a workbook, or the layer of a map, that holds the links.
        node_sheet: The one that holds the nodes; none for no sheet.
        delimiter: What separates fields: a character, tab or space.
        layout: Whether a table lists links, or is a matrix.
        skip_rows: How many lines or rows come before a table's header or data.
        no_link: The value that means no link, in a matrix or a table of all pairs.
        two_way: Whether opposite rows are one link, or parallel ones.
        components: "largest" keeps the largest component, however much that drops.
        snap: Metres within which the ends of a map's lines meet.
        crossings: With "join", lines of a map that share an inner vertex meet there.
        capacity: What a link carries, in the unit of `weight`: a number or a link column.
        replica_capacity: What a replica serves, its own node included: a number or a node column.
        users: Who is served: "geonames" for its towns, a file of points, names in which * matches
            anything, or a yes/no node column. Every other node is then a junction.
        reach: Km within which such a point joins the network.
        hub_reach: Km within which it joins a node of three or more lines, and not the nearest line.
            By default `reach` for "geonames", and else 0.
        country: The ISO codes of those whose towns count; by default, those that the lines cross.
        node_name: The column of a node table, or of a file of users, that names the nodes.
        where: Keep the lines or links that have these values, as {property: a value or a list}.
        **keys: Any other key is refused, with the nearest that exists.

    Returns:
        The placements, nearest first, with distances in the network's unit (usually km).

    Raises:
        InputError: Before any work, if the input or a key is wrong.
        PluginError: If a plugin raises, or returns something invalid.

    >>> result = core.run("germany50", placement={"name": "kbest", "k": 50})
    >>> nearest = result.front[0]
    >>> round(nearest.avg_distance, 2), nearest.attacks[-1].disconnected
    (115.68, 20)
    """
    metric, where = metric or {}, where or {}
    RUN.refuse_keys(keys)
    settings = Settings.of(_given(locals(), Settings) | keys)
    return result_of(RUN.execute(settings, store=_stores(settings)))


def compare(
    topology: Any = "germany50", *, attacks: Sequence[Any] = DEFAULT_ATTACKS, **keys: Any
) -> Comparison:
    """Run each attacker on the same placements.

    Args:
        topology: As for `run`.
        attacks: The attack plugins. The first exact one leads: the placements are found with it.
        **keys: Those of `run`, other than `attack`; but a "fixed" one is set beside the worst.

    Raises:
        InputError: Before any work, if the input or a key is wrong.
        PluginError: If a plugin raises, or returns something invalid.

    >>> comparison = core.compare(attacks=["clsd", "degree"], replicas=3)
    >>> comparison.frame()["optimal"].tolist()
    [True, False]
    """
    if "attack" in keys and not names_fixed(keys["attack"]):
        raise InputError("compare takes attacks=[...], not attack. Put the attacker in that list.")
    COMPARISON.refuse_keys(keys)
    settings = ComparisonSettings.of(keys | {"topology": topology}).but(attacks=attacks)
    return comparison_of(COMPARISON.execute(settings, store=_stores(settings)))


def worst_attack(
    topology: Any, sites: Iterable[Any], p: int, *, attack: Any = "clsd", **keys: Any
) -> AttackResult:
    """The worst attack on one placement.

    Args:
        topology: As for `run`.
        sites: The names of the nodes that hold a replica.
        p: The budget. For the attack "fixed", the number of links and nodes that it fails.
        attack: The attack plugin.
        **keys: Those of `run`, other than `placement`, `p_min` and `p_max`.

    Raises:
        InputError: If a site does not exist, or a key is wrong.

    >>> attack = core.worst_attack("germany50", ["Berlin", "Essen", "Muenchen"], p=4)
    >>> len(attack.cut), attack.optimal
    (4, True)
    """
    if taken := sorted(keys.keys() & {"placement", "p_min", "p_max"}):
        raise InputError(f"worst_attack takes `sites` and `p`, and no {taken[0]}. Drop it.")
    nodes = [sites] if isinstance(sites, str) else [str(site) for site in sites]
    placement = {"name": "fixed", "nodes": nodes}
    result = run(topology, p_min=p, p_max=p, placement=placement, attack=attack, **keys)
    (placed,) = result.placements
    if not result.folder and (idle := sorted(placed.metrics.keys() - {"mu_aca"})):
        log.warning(f"one attack has no value for {listing(idle)}. core.run scores a placement.")
    return placed.attacks[0]


def defend(
    topology: Any = "germany50",
    *,
    measures: Sequence[str] | File = ("protect",),
    invest: float | str = 5,
    steps: int | None = None,
    price: Literal["count", "length"] = "count",
    max_link_length: float | str | None = None,
    target: float | str | None = None,
    defender: Any = "optimal",
    defenders: Sequence[Any] = (),
    **keys: Any,
) -> Defence:
    """Find the plans that buy the most µ-ACA, against an attacker who sees the plan.

    Args:
        topology: As for `run`.
        measures: Any of "protect", "add_link" and "add_replica"; or a CSV or xlsx table with the
            columns measure, source, target, price and optionally length.
        invest: The most that a plan may cost.
        steps: Find the best plan at this many equal steps up to `invest`, and at no other price.
        price: Without a table: 1 for each measure, or a link's length rounded to a whole unit.
        max_link_length: The longest link that "add_link" offers, in the network's unit; by default
            as long as the longest that it has.
        target: Stop at the cheapest plan, or with `steps` the first step, that reaches this µ-ACA.
        defender: The plugin. Its option `time_limit` is 600 seconds by default.
        defenders: Several to compare, in place of `defender`.
        **keys: Those of `run`. The replicas are the nearest placement of `placement`.

    Raises:
        InputError: Before any work, if the input, the table or a key is wrong.
        PluginError: If a plugin raises, or returns something invalid.

    >>> best = core.defend("germany50", invest=1).plans[-1]
    >>> best.protect, round(best.mu_aca, 4), best.optimal
    ((('Dortmund', 'Essen'),), 0.8255, True)
    """
    arguments = locals()
    own = {name: arguments[name] for name in ("topology", *DefenceSettings.__annotations__)}
    DEFENCE.refuse_keys(keys)
    settings = DefenceSettings.of(own | keys)
    return defence_of(DEFENCE.execute(settings, store=_stores(settings)))


def availability(
    topology: Any = "germany50",
    *,
    failures: Any = "rates",
    tolerance: float | str = 0.001,
    sla: float | str | None = None,
    service_distance: float | str | None = None,
    **keys: Any,
) -> Availability:
    """Each user's downtime under failures by chance, and what causes it.

    Args:
        topology: As for `run`.
        failures: The plugin that says what fails and how often, as in {"name": "rates", "cuts": 1}.
        tolerance: Where the exact sum does not fit: how far apart its bounds may be, as a share.
        sla: The availability that each user is promised, such as 0.99999.
        service_distance: A user is out unless a working replica is this near, over the links that
            stand. In the network's unit, or with its own, as in "2200km".
        **keys: Those of `run`, other than those of attacks, budgets and metrics. The replicas are
            the nearest placement of `placement`.

    Raises:
        InputError: Before any work, if the input or a key is wrong.
        PluginError: If a plugin raises, or returns something invalid.

    >>> found = core.availability("coronet")
    >>> round(found.downtime, 3), found.exact
    (1.558, True)
    """
    keys |= {"topology": topology, "failures": failures, "tolerance": tolerance, "sla": sla}
    keys["service_distance"] = service_distance
    AVAILABILITY.refuse_keys(keys)
    settings = AvailabilitySettings.of(keys)
    return availability_of(AVAILABILITY.execute(settings, store=_stores(settings)))


def routes(
    topology: Any = "germany50",
    *,
    attack: Any = "clsd",
    circuits: File | None = None,
    failures: Any = "rates",
    sla: float | str | None = None,
    time_limit: float | str | None = 600.0,
    **keys: Any,
) -> Routes:
    """The best pair of fixed routes from each user to the replicas, and the downtime on it.

    Args:
        topology: As for `run`.
        attack: The plugin that says what the risks are: links, nodes, ducts, trenches or disks.
        circuits: A table with `circuit` and `route`. These are then audited, and no user is routed.
        failures: As for `availability`.
        sla: The availability that each pair is promised, such as 0.99999.
        time_limit: Seconds to search. A pair that is not proven best by then is not `optimal`.
        **keys: Those of `run`, other than those of budgets, metrics and capacities. The replicas
            are the nearest placement of `placement`.

    Raises:
        InputError: Before any work, if the input or a key is wrong.
        PluginError: If a plugin raises, or returns something invalid.

    >>> found = core.routes("coronet", replicas=4)
    >>> found.not_diverse, found.downtime > found.downtime_rerouted
    ((), True)
    """
    keys |= {"topology": topology, "attack": attack, "circuits": circuits, "failures": failures}
    ROUTES.refuse_keys(keys)
    settings = RoutesSettings.of(keys | {"sla": sla, "time_limit": time_limit})
    return routes_of(ROUTES.execute(settings, store=_stores(settings)))


def assess(topology: Any = "germany50", **keys: Any) -> Assessment:
    """The worst case, downtime, diverse routes and what to build, with a planner's defaults.

    Args:
        topology: As for `run`.
        **keys: Those of `defend`, and `sla`. With `output`, the folder gets the brief.

    Raises:
        InputError: If the input or a key is wrong.
        PluginError: If a plugin raises, or returns something invalid.

    >>> found = core.assess("sndlib/polska", weight="demand")
    >>> found.routes.replicas == found.availability.replicas, dict(found.left_out)
    (True, {})
    """
    settings = AssessmentSettings.of(keys | {"topology": topology})
    return assessment_of(ASSESSMENT.execute(settings, store=_stores(settings)))


def load_assessment(folder: File) -> Assessment:
    """Read the folder of an assessment, as written by this or any earlier release.

    Raises:
        InputError: If it holds no whole assessment.

    >>> stored = core.assess("sndlib/polska", weight="demand", output="brief")
    >>> core.load_assessment("brief").defence.plans == stored.defence.plans
    True
    """
    return assessment_of(ASSESSMENT.load(Path(folder).expanduser()))


def load_routes(folder: File) -> Routes:
    """Read the folder of `routes`, as written by this or any earlier release.

    Raises:
        InputError: If it holds no whole routes.

    >>> stored = core.routes("coronet", output="pairs")
    >>> core.load_routes("pairs").users == stored.users
    True
    """
    return routes_of(ROUTES.load(Path(folder).expanduser()))


def load_availability(folder: File) -> Availability:
    """Read the folder of an availability, as written by this or any earlier release.

    Raises:
        InputError: If it holds no whole availability.

    >>> stored = core.availability("coronet", output="downtime")
    >>> core.load_availability("downtime").bounds == stored.bounds
    True
    """
    return availability_of(AVAILABILITY.load(Path(folder).expanduser()))


def load_defence(folder: File) -> Defence:
    """Read the folder of a defence, as written by this or any earlier release.

    Raises:
        InputError: If it holds no whole defence.

    >>> stored = core.defend("coronet", invest=2, output="defence")
    >>> core.load_defence("defence").plans == stored.plans
    True
    """
    return defence_of(DEFENCE.load(Path(folder).expanduser()))


def load_result(folder: File) -> Result:
    """Read a run's folder (or its result.json), as written by this or any earlier release.

    Raises:
        InputError: If it holds no whole result.

    >>> stored = core.run("coronet", placement="centrality", output="coronet")
    >>> core.load_result("coronet").placements == stored.placements
    True
    """
    return result_of(load_run(Path(folder).expanduser()))


def _given(arguments: Mapping[str, Any], keys: type[Reading]) -> dict[str, Any]:
    """Those of a function's arguments that are keys."""
    return {name: arguments[name] for name in keys.__dataclass_fields__}


def _stores(settings: Settings) -> bool:
    return settings.output is not None or settings.tracking != "none"
