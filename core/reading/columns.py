"""A column of amounts in a network that is loaded, with all that its input said of their unit."""

from typing import Literal

from core.model.cells import Cell
from core.model.quantities import read_amount, read_amounts, split_amount
from core.model.records import attribute_names, cells, find, fold, header_of
from core.model.topology import Topology, provenance_of
from core.support.errors import InputError


def network_amounts(
    topology: Topology, name: str, of: Literal["link", "node"], unit: str, decimal: str
) -> list[Cell]:
    """If no column has that `name`, it may be one amount for all."""
    source = provenance_of(topology)
    records = source.links if of == "link" else source.nodes
    try:
        column = topology.link_attribute(name) if of == "link" else topology.node_attribute(name)
    except InputError:
        if not split_amount(name)[1] or find(attribute_names(records), [fold(name)]):
            raise
        count = topology.n_links if of == "link" else topology.n_nodes
        return [Cell(read_amount(name, "", unit), name)] * count
    header, names = header_of(records, name, of), attribute_names(records)
    of_units = find(names, [f"{fold(header)}{word}" for word in ("unit", "units", "uom")])
    # The file's usual mark is not known here, so 1,200 is refused unless `decimal` settles it.
    numbers = read_amounts(
        column,
        header,
        unit,
        header=header,
        below=source.notation.units.get((of, header), ""),
        beside=cells(records, of_units),
        decimal=decimal,
    )
    return [Cell(number, cell.place) for number, cell in zip(numbers, column, strict=True)]
