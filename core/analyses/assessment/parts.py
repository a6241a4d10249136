"""The keys of each part: the user's, and a planner's defaults for the network at hand."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from os import PathLike, fspath
from typing import Any

from core.analyses.assessment.keys import AssessmentSettings
from core.analyses.availability.entry import AVAILABILITY
from core.analyses.defence.catalogue import table_of
from core.analyses.defence.data import DOWNTIME
from core.analyses.defence.entry import DEFENCE
from core.analyses.routes.entry import ROUTES
from core.analyses.run.entry import RUN
from core.engine.chance import Chance, named_model
from core.engine.scoring import name_of
from core.engine.settings import INCIDENTAL, OF_CHANCE, Settings
from core.engine.variants import named_sites
from core.extension.options import flat, options_of, plain
from core.extension.registry import Registry
from core.model.topology import Topology
from core.reading.geonames import GEONAMES
from core.reading.keys import Reading
from core.reading.loading import load_given
from core.support.errors import InputError, log, no_effect
from core.support.shell import shell_words
from core.workflows.jobs import JobAnalysis

WORST = "worst"
ANALYSIS_OF: dict[str, JobAnalysis[Any]] = {
    WORST: RUN,
    "availability": AVAILABILITY,
    "routes": ROUTES,
    "defence": DEFENCE,
}
_REPLICAS, _TOWN_REACH_KM, _INVESTED_SHARE = 3, 10.0, 0.05
_FEWEST_TOWNS = 4  # With fewer, as on a city's own network, three replicas would serve them all.
# Seconds for each search, so that a national map takes about a minute in all.
_FRONT_SECONDS, _ROUTES_SECONDS, _DEFENCE_SECONDS = 15.0, 10.0, 20.0
_OF_DEFENCE = ("measures", "invest", "price", "max_link_length", "target", "defenders")
_WITHOUT_LENGTHS = ("link_availability", "link_cuts", "mtbf")  # the rates that need none

Keys = dict[str, Any]


class Parts:
    """Reads the network, and settles what the user left open.

    Attributes:
        own: The sites that the user named, if they are the whole placement.
    """

    def __init__(self, asked: AssessmentSettings) -> None:
        self._asked, self._registry = asked, Registry(asked.plugins)
        source = asked.topology
        self._keys: Keys = vars(asked) | {
            "topology": fspath(source) if isinstance(source, PathLike) else source
        }
        self.network = network = self._read()
        self.own = self._own_sites()
        if self.own and asked.max_distance is not None:
            log.warning("max_distance limits only the sites that yours are compared with.")
        allowed = named_sites(network, asked.candidates, "candidates") or network.nodes
        # With a replica at most of its users, a tiny network would have nothing to lose.
        usual = max(1, min(_REPLICAS, int(network.is_user.sum()) // 2, len(allowed)))
        self._keys["replicas"] = len(self.own) or asked.replicas or usual
        mapped = network.routes and network.geographic and network.km_per_unit
        attack, failures = _as_dict(asked.attack), _as_dict(named_model(asked.failures))
        self._keys["attack"] = attack = {"name": "trench" if mapped else "clsd"} | attack
        by_length = name_of(failures) == Settings.failures and not any(
            failures.get(option) is not None for option in _WITHOUT_LENGTHS
        )
        if mapped and by_length and name_of(attack) == "trench" and not failures.get("groups"):
            failures["groups"] = "trench"
        self._keys["failures"] = failures
        self._has_downtime = bool(network.km_per_unit) or not by_length

    def of_worst(self) -> Keys:
        """With the user's own sites, the front is of free placements of as many."""
        keys = self._shared(WORST) | {"objective": self._asked.objective or Settings.objective}
        if DOWNTIME not in map(name_of, [keys["objective"], *keys["metrics"]]):
            keys = {key: value for key, value in keys.items() if key not in OF_CHANCE}
        placement = _as_dict(keys["placement"])
        if self.own:
            placement = {"name": "pareto"} if name_of(placement) == "fixed" else placement
            keys |= {"existing": None, "candidates": self._candidates_with_own()}
        # Hydra fills in the plugin's default, so that one says nothing of the user's wish.
        stated = self._without_defaults("placement", placement)
        if name_of(placement) == "pareto" and "time_limit" not in stated:
            placement["time_limit"] = _FRONT_SECONDS
        return keys | {"placement": placement}

    def judging(self, part: str, sites: Sequence[str]) -> Keys:
        """The keys of a part that is about one placement."""
        keys = self._shared(part) | {"existing": list(sites), "replicas": len(sites)}
        keys |= {"placement": Settings.placement, "max_distance": None}
        if part == WORST:
            return self.of_worst() | {key: keys[key] for key in ("existing", "placement")}
        if part == "routes":
            return keys | {"time_limit": _ROUTES_SECONDS}
        return keys | self._of_defence() if part == "defence" else keys

    def why_not(self, part: str) -> str | None:
        """With the cure, if the network cannot answer that part."""
        if part != "defence" and self.network.capacities:
            return "It takes no account of capacities. Drop capacity and replica_capacity for it."
        if part == "availability" and not self._has_downtime:
            return (
                "The links have no lengths in km. Give them a column of lengths, or set "
                "failures.link_availability=0.999 or the like."
            )
        unmapped = self.network.positions is None or self.network.unit == "hops"
        if part == "defence" and unmapped and self._asked.measures == ["add_link"]:
            return (
                "The nodes have no coordinates that give a new link's length. Give lon and lat in "
                "node_table=FILE, or real quotes in measures=FILE."
            )
        return None

    def was_asked_for(self, part: str) -> bool:
        """Whether keys of the user's own could be at fault if that part is refused."""
        usual = AssessmentSettings()
        of_plans = any(getattr(self._asked, key) != getattr(usual, key) for key in _OF_DEFENCE)
        return of_plans if part == "defence" else bool(Chance(self._registry, self._asked).given)

    def warn_of_idle_keys(self, left_out: Collection[str]) -> None:
        """Of the user's keys that only parts which were left out have a use for."""
        asked, usual, idle = self._asked, AssessmentSettings(), list[str]()
        if "defence" in left_out:
            idle += [k for k in (*_OF_DEFENCE, "steps") if getattr(asked, k) != getattr(usual, k)]
            ours = {"name": usual.defender, "time_limit": _DEFENCE_SECONDS}
            defender = self._without_defaults("defender", ours | _as_dict(asked.defender))
            idle += ["defender"] * (defender != ours)
        if "availability" in left_out and "routes" in left_out:
            idle += ["sla"] * (asked.sla is not None)
            if "failures" not in self.of_worst():
                idle += Chance(self._registry, asked).given
        if idle:
            log.warning(no_effect(idle, "the part that would use that is left out"))

    def command(self, part: str, keys: Keys) -> str:
        """With the keys that differ from its defaults; empty if one is an object of a program's."""
        analysis, stated = ANALYSIS_OF[part], dict[str, Any]()
        for key, about in options_of(analysis.keys).items():
            value = keys.get(key, about.default)
            if key in ("placement", "attack", "failures", "defender", "reader"):
                value = self._without_defaults(key, _as_dict(value))
                if not isinstance(value["name"], str):
                    return ""
                value = value["name"] if len(value) == 1 else value
            if key not in INCIDENTAL and (value != about.default or key in ("p_min", "p_max")):
                stated[key] = value
        if not isinstance(keys["topology"], str):
            return ""
        stated = {"topology": keys["topology"]} | stated
        words = (f"{key}={value}" for key, value in flat(plain(stated)))
        return f"fibercut {analysis.name} {shell_words(*words)}"

    def _read(self) -> Topology:
        """With GeoNames' towns, if the user names no users and the network has enough of them."""
        asked = self._asked

        def read(users: Any) -> Topology:
            usual = _TOWN_REACH_KM if users == GEONAMES else Reading.reach
            self._keys |= {"users": users, "reach": usual if asked.reach is None else asked.reach}
            reading = asked.but(users=users, reach=self._keys["reach"])
            return load_given(self._keys["topology"], reading, lambda: self._registry).topology

        if asked.users is not None or asked.weight:
            return read(asked.users)
        with suppress(
            InputError
        ):  # It is not on the globe, or the plain reading says what is wrong.
            network = read(GEONAMES)
            named = self._named(
                asked.existing, asked.candidates, _as_dict(asked.placement).get("nodes")
            )
            if network.is_user.sum() >= _FEWEST_TOWNS and named <= set(network.nodes):
                return network
        if (network := read(None)).geographic and not network.junctions:
            log.warning(
                "every node counts as one user, since GeoNames has too few towns on this network, or "
                "would rename a site that you named. users=geonames or users=FILE says who is served."
            )
        return network

    @staticmethod
    def _named(*lists: Any) -> set[str]:
        return {str(name) for names in lists if isinstance(names, list) for name in names}

    def _own_sites(self) -> list[str]:
        asked, network, placement = self._asked, self.network, _as_dict(self._asked.placement)
        sites = named_sites(network, asked.existing, "existing") or set()
        if name_of(placement) == "fixed":
            if not placement.get("nodes"):
                raise InputError("placement=fixed needs its sites. Set placement.nodes=[A,B].")
            sites |= named_sites(network, placement["nodes"], "placement.nodes") or set()
            if asked.replicas not in (None, len(sites)):
                raise InputError(
                    f"replicas={asked.replicas} contradicts placement.nodes. Drop replicas, or name "
                    "the sites in existing, to have more placed beside them."
                )
        whole = asked.replicas in (None, len(sites))
        return [network.nodes[site] for site in sorted(sites)] if whole else []

    def _candidates_with_own(self) -> Any:
        network = self.network
        allowed = named_sites(network, self._asked.candidates, "candidates")
        if allowed is None:
            allowed = set(range(network.n_nodes)) - network.junctions
        names = {network.nodes[site] for site in allowed}
        return self._asked.candidates if names.issuperset(self.own) else sorted({*names, *self.own})

    def _of_defence(self) -> Keys:
        asked, network = self._asked, self.network
        of_links = not table_of(asked) and "add_replica" not in asked.measures
        price = asked.price or ("length" if of_links else "count")
        invest: Any = asked.invest
        if invest is None and table_of(asked):
            raise InputError("a table of measures needs its budget. Set invest, in its currency.")
        if invest is None:
            share = max(1, round(_INVESTED_SHARE * float(network.lengths.sum())))
            invest = share if price == "length" else asked.steps or 1
        by_chance = self._has_downtime and not network.capacities and asked.target is None
        keys = {"price": price, "invest": invest}
        keys["objective"] = asked.objective or (DOWNTIME if by_chance else Settings.objective)
        keys["defender"] = {"time_limit": _DEFENCE_SECONDS} | _as_dict(asked.defender)
        keys["defender"].setdefault("name", AssessmentSettings.defender)
        if DOWNTIME not in map(name_of, [keys["objective"], *asked.metrics]):
            keys |= {key: getattr(Settings, key) for key in OF_CHANCE}
        return keys

    def _shared(self, part: str) -> Keys:
        return {
            key: self._keys[key] for key in options_of(ANALYSIS_OF[part].keys) if key in self._keys
        }

    def _without_defaults(self, kind: str, spec: Keys) -> Keys:
        entry = self._registry.entries[kind].get(str(spec["name"]))
        usual = {name: one.default for name, one in options_of(entry.cls).items()} if entry else {}
        return {key: v for key, v in spec.items() if key not in usual or v != usual[key]}


def _as_dict(spec: Any) -> Keys:
    return dict(spec) if isinstance(spec, Mapping) else {"name": spec}
