"""The built-in readers. They are plugins, found through the same hook as anyone else's."""

from core.extension.bases import Reader
from core.extension.hooks import hookimpl


@hookimpl
def fibercut_readers() -> list[type[Reader]]:
    # Imported here, so that `import core` does not pay for them.
    from core.reading.formats.graphs.dimacs import Dimacs
    from core.reading.formats.graphs.dot import Dot
    from core.reading.formats.graphs.edge_list import EdgeList
    from core.reading.formats.graphs.gexf import Gexf
    from core.reading.formats.graphs.gml import Gml
    from core.reading.formats.graphs.gnpy import Gnpy
    from core.reading.formats.graphs.graphml import GraphMl
    from core.reading.formats.graphs.matrix_market import MatrixMarket
    from core.reading.formats.graphs.net2plan import Net2Plan
    from core.reading.formats.graphs.node_link import NodeLink
    from core.reading.formats.graphs.pajek import Pajek
    from core.reading.formats.graphs.repetita import Repetita
    from core.reading.formats.graphs.rocketfuel import RocketfuelCch, RocketfuelIntra
    from core.reading.formats.graphs.sndlib import SndlibNative, SndlibXml
    from core.reading.formats.maps.geojson import GeoJson, Ofds
    from core.reading.formats.maps.gis import Gis
    from core.reading.formats.maps.kml import Kml
    from core.reading.formats.table import Table, Xlsx
    from core.reading.formats.tables.counted import Counted
    from core.reading.formats.tables.gnpy_workbook import GnpyWorkbook

    return [
        Gis,
        Kml,
        GeoJson,
        Ofds,
        GnpyWorkbook,
        Xlsx,
        GraphMl,
        SndlibXml,
        Gexf,
        Net2Plan,
        Gnpy,
        NodeLink,
        SndlibNative,
        Dot,
        Gml,
        Pajek,
        MatrixMarket,
        Dimacs,
        Repetita,
        RocketfuelCch,
        RocketfuelIntra,
        EdgeList,
        Counted,
        Table,
    ]
