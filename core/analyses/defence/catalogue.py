"""The measures on offer, from the keys or from the user's table."""

from pathlib import Path

from core.analyses.defence.columns import checked_columns, require_rates, with_cut_costs
from core.analyses.defence.keys import DefenceSettings
from core.analyses.defence.measures import KINDS, MAX_MEASURES, AddLink, Item, Upgrade
from core.analyses.defence.quotes import Quote, read_quotes
from core.engine.evaluator import Evaluator
from core.model.objective import BY_DAMAGE
from core.model.records import fold
from core.support.errors import InputError, no_effect, plural, unknown

_MAX_SINGLY = 50_000  # measures, where the searches cannot take like ones as a unit


def catalogue(context: Evaluator, settings: DefenceSettings) -> tuple[list[Item], str]:
    """The measures that the network lacks, by kind and then by nodes; and their currency, if any."""
    named = [settings.measures] if isinstance(settings.measures, str) else settings.measures
    is_table = len(named) == 1 and named[0] not in KINDS and _is_file_name(named[0])
    if is_table:
        if settings.price != "count" or settings.max_link_length is not None:
            raise InputError(
                "a table of measures gives its own prices and links. Drop price and max_link_length."
            )
        path = Path(named[0]).expanduser()
        quotes = read_quotes(path, settings, context.topology, context.warn)
        items, currency = _quoted(context, quotes), quotes[0].currency
    else:
        items, currency = _standard(context, named, settings), ""
    wanted = [item for item in items if not item.in_place(context.scenario)]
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
    elif context.objective not in BY_DAMAGE:
        most, reason = _MAX_SINGLY, f" with objective={context.objective}"
    if len(items) > most:
        shorter = not is_table and any(isinstance(item, AddLink) for item in items)
        raise InputError(
            f"{len(items):,} measures are on offer, and the limit{reason} is {most:,}. "
            + ("Lower max_link_length." if shorter else "Offer fewer.")
        )


def _is_file_name(name: str) -> bool:
    return bool(Path(name).suffix) or Path(name).expanduser().exists()


def _standard(context: Evaluator, named: list[str], settings: DefenceSettings) -> list[Item]:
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
    scenario = context.scenario
    return [
        item for name in named for item in KINDS[name].standard(scenario, settings, context.warn)
    ]


def _quoted(context: Evaluator, quotes: list[Quote]) -> list[Item]:
    kinds = {fold(name): kind for name, kind in KINDS.items()}
    items: dict[tuple[object, ...], tuple[Item, Quote]] = {}
    for quote in quotes:
        try:
            if fold(quote.measure) not in kinds:
                raise unknown("measure", quote.measure, KINDS)
            item = kinds[fold(quote.measure)].quoted(context.scenario, quote)
            if (key := item.identity) in items:
                raise InputError(
                    f"this measure is on offer already ({items[key][1].place}). Keep one."
                )
        except InputError as error:
            raise InputError(f"{quote.place}: {error}") from None
        items[key] = item, quote
    return with_cut_costs(context, checked_columns(context, list(items.values())))
