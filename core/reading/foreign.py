"""Formats that we know of and do not read. Each is refused by its name, with a cure."""

import io
import re
import zipfile

from core.extension.source import Source

_UNPACK = "Unpack it, and give the file inside."
_EXPORT = "Export the network as GraphML, or its links as CSV."
_TABLE = "Write its links to a CSV file, as source,target,length."
_OSM = "Make a graph of it with OSMnx and save that as GraphML, or export its lines as GeoJSON."

_BINARY = [
    (rb"\x1f\x8b", "a gzip archive", _UNPACK),
    (rb"BZh[1-9]1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar(\x00|  \x00)", "a tar archive", _UNPACK),
    (
        rb"\x80[\x02-\x05]|c(copy_reg|networkx[\w.]*)\r?\n\w+\r?\n|\([dl]p[01]\r?\n",
        "a Python pickle, which could run code",
        "If you trust it, load it in Python, and pass the graph or save it as GraphML.",
    ),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB .mat file", "Save the matrix with writematrix, as CSV."),
    (rb"\x89HDF", "an HDF5 file", _TABLE),
    (rb"PAR1[\x00-\x08\x15]", "a Parquet file", _TABLE),
    (rb"ARROW1\x00", "an Arrow file", _TABLE),
    (rb"\x93NUMPY", "a NumPy array", "Save it with numpy.savetxt."),
    (rb"\xe2\x9b\xbe gt", "a graph-tool file", _EXPORT),
    (rb"\x00...\x0a\x09OSMHeader", "OpenStreetMap PBF", _OSM),
    (rb"fgb\x03fgb", "a FlatGeobuf map", "Export it as GeoJSON or GeoPackage."),
    (rb"%PDF-", "a PDF document", _TABLE),
    (
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|RIFF....WEBP|BM....\x00{4}",
        "an image",
        _TABLE,
    ),
    (rb"AC10\d\d\x00", "an AutoCAD drawing", "Export its lines as GeoJSON or KML."),
]
# By the name of a member of the archive.
_ZIPPED = [
    (r"visio/", "a Visio drawing", _TABLE),
    (r"word/", "a Word document", _TABLE),
    (r"ppt/", "a PowerPoint presentation", _TABLE),
    (r"Project_xml$", "a Gephi project", "Export the graph as GEXF."),
    (r"CytoscapeSession", "a Cytoscape session", "Export the network as GraphML or .cyjs."),
    (r"[^/]*\.npy$", "a NumPy archive", "Save the matrix with numpy.savetxt."),
    (r".*/data\.pkl$", "a PyTorch file", _TABLE),
]
_XML_ROOTS = {
    "html": ("a web page", "Download the raw file, not the page that shows it."),
    "svg": ("an SVG image", _TABLE),
    "osm": ("OpenStreetMap XML", _OSM),
    "mxfile": ("a draw.io drawing", _TABLE),
    "mxgraphmodel": ("a draw.io drawing", _TABLE),
    "visiodocument": ("a Visio drawing", _TABLE),
    "gpx": ("a GPX track", "Convert it to GeoJSON or KML."),
    "featurecollection": ("a map in Geography Markup Language", "Convert it to GeoJSON or KML."),
    "gxl": ("GXL", _EXPORT),
    "graph": ("XGMML or the like", _EXPORT),
    "workbook": ("an Excel 2003 XML workbook", "Save it as .xlsx."),
}
_TEXT = [
    (r"\Aversion https://git-lfs", "a Git LFS pointer", "Fetch the file with `git lfs pull`."),
    (r"^(NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION\b", "TSPLIB", _TABLE),
    (r"\A#.*\n# GMT \w{3} \w{3} ", "a NetworkX adjacency list", _TABLE),
    (r"\A33D32945|^SECTION Graph\b", "a SteinLib file", _TABLE),
    (r"^@nodes\b", "LEMON's LGF", _TABLE),
    (r"\ALEDA\.GRAPH", "a LEDA graph", _EXPORT),
    (r"\A\(tlp ", "a Tulip graph", _EXPORT),
    (r"\Anodedef>", "GUESS's GDF", _EXPORT),
    (r"\A(?i:dl\s+n\s*=)", "UCINET's DL", _EXPORT),
    (r"\A>>(graph|sparse|digraph)6<<", "graph6", _EXPORT),
    (r"\ATopology: \( ?\d+ Nodes", "a BRITE topology", _TABLE),
    (r"^p cnf \d", "a DIMACS formula", "Give a graph, such as `p sp` or `p edge`."),
    (r"^p aux sp co \d", "a list of DIMACS coordinates", "Give the .gr file."),
    (r"\ADEMANDS \d+\s+label\b", "a list of REPETITA demands", "Give the .graph file."),
    (
        r"^[ \t]*(submodules:|connections( allowunconnected)?:\s[^{}]{0,200}<?-->)",
        "OMNeT++ NED",
        _TABLE,
    ),
    (r"^[ \t]*\$ns_? duplex-link\b", "an ns-2 script", _TABLE),
    (r"^(from mininet\b|import networkx\b)", "a Python script", _EXPORT),
    (r"\A0\s+SECTION\s+2\s", "a DXF drawing", "Export its lines as GeoJSON or KML."),
    (
        r"\A%YAML|^[ \t]*(nodes|links|edges):[ \t]*\n\s*+(- |[\w\"'-]+:\s)",
        "YAML",
        "Convert it to JSON with the lists `nodes` and `links`.",
    ),
]
_SUFFIXES = {".yaml": "YAML", ".yml": "YAML", ".ned": "OMNeT++ NED", ".g6": "graph6"}
_SUFFIXES |= {".s6": "sparse6", ".metis": "a METIS graph", ".adjlist": "an adjacency list"}
_SUFFIXES |= {".lgl": "an adjacency list in LGL"}
_ROOT = re.compile(r"(?s)(?>\s++|<\?.*?\?>|<!--.*?-->|<![^>]*+>)*+<(?:[\w.-]+:)?([\w.-]+)")


def refuse_foreign_binary(source: Source) -> None:
    """These signatures are sure, so they are tried before our readers."""
    found = [(name, cure) for mark, name, cure in _BINARY if re.match(mark, source.data, re.S)]
    if source.data.startswith(b"PK\x03\x04"):
        try:
            members = zipfile.ZipFile(io.BytesIO(source.data)).namelist()[:1000]
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            return
        found = [
            (name, cure) for mark, name, cure in _ZIPPED if any(re.match(mark, m) for m in members)
        ]
    for name, cure in found:
        raise source.error(f"this is {name}, not a text file or workbook that can be read. {cure}")


def refuse_foreign_text(source: Source) -> None:
    """For a file whose content no reader knows, before it is taken for a table."""
    head = source.head
    found = [(name, cure) for pattern, name, cure in _TEXT if re.search(pattern, head, re.M)]
    # A table's header may look like <from> <to>.
    if (root := _ROOT.match(head)) and re.search(r"\A<[?!]|</\w|/>", head):
        unknown = (f"XML with the root <{root[1][:40]}>", _EXPORT)
        found.insert(0, _XML_ROOTS.get(root[1].lower(), unknown))
        if root[1] == "network" and source.path.suffix.lower() == ".n2p":
            return
    if name := _SUFFIXES.get(source.path.suffix.lower(), ""):
        found.append((name, _TABLE))
    for name, cure in found:
        raise source.error(f"this is {name}, which is not read. {cure}")
