"""The measures on offer, from the keys or from the user's table."""

from collections.abc import Collection
from pathlib import Path

from core.analyses.defence.columns import checked_columns, require_rates, with_cut_costs
from core.analyses.defence.data import DOWNTIME
from core.analyses.defence.item import Item
from core.analyses.defence.keys import DefenceSettings
from core.analyses.defence.measures import KINDS, Upgrade
from core.analyses.defence.new_links import MAX_MEASURES, AddLink
from core.analyses.defence.quotes import Quote, read_quotes
from core.engine.evaluator import Evaluator
from core.model.chains import chains
from core.model.objective import BY_DAMAGE
from core.model.records import fold
from core.model.topology import old_ends
from core.support.errors import InputError, no_effect, plural, unknown

_MAX_SINGLY = 50_000  # measures, where the searches cannot take like ones as a unit


def table_of(settings: DefenceSettings) -> Path | None:
    """The file of quotes, if `measures` names one."""
    named = _named(settings)
    is_table = len(named) == 1 and named[0] not in KINDS and _is_file_name(named[0])
    return Path(named[0]).expanduser() if is_table else None


def catalogue(
    context: Evaluator, settings: DefenceSettings, plain: Collection[str]
) -> tuple[list[Item], str]:
    """The measures that the network lacks, by kind and then by nodes; and their currency, if any.

    Without a table, the links at each of the `plain` junctions are on offer as one, and no new link
    ends there. So the offer is the same whether or not those junctions have been merged away.
    """
    path = table_of(settings)
    is_table = path is not None
    if path:
        if settings.price != "count" or settings.max_link_length is not None:
            raise InputError(
                "a table of measures gives its own prices and links. Drop price and max_link_length."
            )
        quotes = read_quotes(path, settings, context.topology, context.warn)
        items, currency = _quoted(context, quotes), quotes[0].currency
    else:
        items, currency = _standard(context, settings, plain), ""
    # What the attacker cannot destroy still fails by chance, unless a plan protects it.
    by_chance = context.objective not in BY_DAMAGE and context.asks_what_fails
    wanted = [item for item in items if by_chance or not item.in_place(context.scenario)]
    if is_table and (done := len(items) - len(wanted)):
        context.warn(f"{plural(done, 'offer')} to protect what is protected already left out.")
    _require_few_enough(context, wanted, is_table)
    require_rates(context, wanted)
    order = {kind: at for at, kind in enumerate(KINDS)}
    wanted.sort(key=lambda item: (order[item.kind], item.identity))
    return wanted, currency


def _require_few_enough(context: Evaluator, items: list[Item], is_table: bool) -> None:
    most, reason = MAX_MEASURES, ""
    if context.topology.capacities:
        most, reason = _MAX_SINGLY, " with capacities"
    elif context.objective not in (*BY_DAMAGE, DOWNTIME):
        most, reason = _MAX_SINGLY, f" with objective={context.objective}"
    if len(items) > most:
        shorter = not is_table and any(isinstance(item, AddLink) for item in items)
        raise InputError(
            f"{len(items):,} measures are on offer, and the limit{reason} is {most:,}. "
            + ("Lower max_link_length." if shorter else "Offer fewer.")
        )


def _is_file_name(name: str) -> bool:
    return bool(Path(name).suffix) or Path(name).expanduser().exists()


def _named(settings: DefenceSettings) -> list[str]:
    return [settings.measures] if isinstance(settings.measures, str) else settings.measures


def _standard(context: Evaluator, settings: DefenceSettings, plain: Collection[str]) -> list[Item]:
    named, topology = _named(settings), context.topology
    standard = ", ".join(name for name in KINDS if name != Upgrade.kind)
    for name in named:
        if name not in KINDS:
            raise unknown("measure", name, KINDS, f"Give any of {standard}, or one table.")
    if not named or len(set(named)) < len(named):
        raise InputError("measures must name each measure once, as in measures=[protect,add_link].")
    for name, kind in KINDS.items():
        for key in kind.keys:
            if name not in named and getattr(settings, key) is not None:
                context.warn(no_effect([key], f"it is for {name}, which measures does not list"))
    if settings.price == "length" and context.topology.unit == "hops":
        raise InputError(
            f"price=length needs lengths or coordinates, and {context.topology.name} has neither. "
            "Use price=count, or a table of measures."
        )
    through = {v for v in topology.junctions if topology.nodes[v] in plain}
    spans = [span for span in chains(old_ends(topology), through) if not span.is_loop]
    scenario = context.scenario
    return [
        item
        for name in named
        for item in KINDS[name].standard(scenario, spans, settings, context.warn)
    ]


def _quoted(context: Evaluator, quotes: list[Quote]) -> list[Item]:
    kinds = {fold(name): kind for name, kind in KINDS.items()}
    items: dict[tuple[object, ...], tuple[Item, Quote]] = {}
    for quote in quotes:
        try:
            if fold(quote.measure) not in kinds:
                raise unknown("measure", quote.measure, KINDS)
            for item in kinds[fold(quote.measure)].quoted(context.scenario, quote):
                if (key := item.identity) in items:
                    raise InputError(
                        f"this measure is on offer already ({items[key][1].place}). Keep one."
                    )
                items[key] = item, quote
        except InputError as error:
            raise InputError(f"{quote.place}: {error}") from None
    return with_cut_costs(context, checked_columns(context, list(items.values())))
