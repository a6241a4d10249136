"""The built-in readers. They are plugins, found through the same hook as anyone else's."""

from core.extension.bases import Reader
from core.extension.hooks import hookimpl
from core.readers.counted import Counted
from core.readers.gml import Gml
from core.readers.gnpy import Gnpy
from core.readers.graphml import GraphMl
from core.readers.node_link import NodeLink
from core.readers.sndlib import SndlibNative, SndlibXml
from core.readers.table import Table, Xlsx


@hookimpl
def fibercut_readers() -> list[type[Reader]]:
    return [Xlsx, GraphMl, SndlibXml, Gnpy, NodeLink, SndlibNative, Gml, Counted, Table]
