"""Link tables, matrices and workbooks: what is read, what is refused, and the keys that cure it."""

import zipfile
from pathlib import Path

import networkx as nx
import openpyxl
import pytest

import core
from core.toolkit import read_table


def load(text, name="net.txt", **keys):
    Path(name).write_text(text.replace("/ ", "\n") + "\n", encoding="utf-8")
    return core.load_topology(name, **keys)


def links(topology):
    return sorted((*topology.ends(at), km) for at, km in enumerate(topology.lengths.tolist()))


def size(topology):
    return topology.n_nodes, topology.n_links, topology.lengths.sum()


RING = "1 2 10/ 2 3 20/ 3 4 30/ 4 1 40"
PQR = "P,Q,10/ Q,R,20/ R,P,30"
READ = {
    "a ring's first ends count up": (RING, (4, 4, 100)),
    "n m": ("4 4/ " + RING, (4, 4, 100)),
    "n m p": (f" 4 5 2/ {RING}/ 1 3 50", (4, 5, 150)),
    "n m, no lengths": ("4 5/ 1 2/ 2 3/ 3 4/ 4 1/ 1 3", (4, 5, 5)),
    "n m above tabs": ("4 4/ " + RING.replace(" ", "\t").replace("/\t", "/ "), (4, 4, 100)),
    "n and m on two lines, no lengths": ("3/ 2/ 1 2/ 2 3", (3, 2, 2)),
    "a link that does not count": ("4 5/ 1 2/ 2 3/ 3 4/ 4 1", (5, 5, 5)),
    "nodes, then links": ("3 3/ 0 700 20/ 1 40 900/ 2 510 330/ 0 1 10/ 1 2 20/ 2 0 30", (3, 3, 60)),
    "row numbers": ("0,0,1/ 1,1,2/ 2,2,3/ 3,3,0/ 4,0,2", (4, 5, 5)),
    "row numbers and names": ("1,P,Q,10/ 2,Q,R,20/ 3,R,P,30", (3, 3, 60)),
    "pandas": (",0,1,2/ 0,P,Q,10/ 1,Q,R,20/ 2,R,P,30", (3, 3, 60)),
    "pandas without an index": ("0,1,2/ " + PQR, (3, 3, 60)),
    "savetxt": ("# source target length/ " + RING, (4, 4, 100)),
    "savetxt with commas": ("# source target length/ " + PQR, (3, 3, 60)),
    "a capacity is no length": ("# source target capacity/ " + RING, (4, 4, 4)),
    "nor a delay": ("#x y delay/ " + RING, (4, 4, 4)),
    "# heads the row numbers": ("# from to km/ 7 P Q 10/ 8 Q R 20", (3, 2, 30)),
    "a comment is no header": ('# 5" map from one node to the next/ ' + RING, (4, 4, 100)),
    "snap": ("# Nodes: 3 Edges: 2/ # FromNodeId\tToNodeId/ 1\t2/ 2\t3", (3, 2, 2)),
    "percent": ("% sym unweighted/ % 3 3 3/ 1 2/ 2 3/ 3 1", (3, 3, 3)),
    "slashes": ("//\tmade by hand/ //see the map, too/ " + RING + " # last", (4, 4, 100)),
    "commented out": (f"{RING}/ #1 3 50", (4, 4, 100)),
    "names with #": ("#1,#2,5/ #2,#3,6", (3, 2, 11)),
    "total": (f"from,to,km/ {PQR}/ Total,,60", (3, 3, 60)),
    "total with a count": (f"from,to,km/ {PQR}/ Sum:,3 links,60", (3, 3, 60)),
    "total without a label": (f"from,to,km/ {PQR}/ ,,60", (3, 3, 60)),
    "two totals": (f"from,to,km/ {PQR}/ Total,,60/ Total,,60", (3, 3, 60)),
    "row numbers as NumPy writes them": ("0.0 0.0 1.0/ 1.0 1.0 2.0/ 2.0 2.0 0.0", (3, 3, 3)),
    "a matrix's totals": (
        ",P,Q,R,Total/ P,0,1,2,3/ Q,1,0,4,5/ R,2,4,0,6/ Total,3,5,6,14",
        (3, 3, 7),
    ),
    "total after spaces": (f"{RING}/ Total 100", (4, 4, 100)),
    "a node called Total": (f"from,to,km/ {PQR}/ Total,P,60", (4, 4, 120)),
    "a hub among numbered nodes": ("Hub 1 10/ Hub 2 20/ Hub 3 5", (4, 3, 35)),
    "sections of links": ("# core links/ P Q/ Q R/ # access links/ R S", (4, 3, 3)),
    "a section of bare nodes": ("# nodes/ P/ Q/ R/ # links/ P Q/ Q R", (3, 2, 2)),
    "a ring with short links": ("1 2 3/ 2 3 4/ 3 4 2/ 1 4 2", (4, 4, 11)),
    "commas in names": ("P,+L1 Q,+L2 1/ Q,+L2 R,+L3 2", (3, 2, 3)),
    "spaces in names": ("Hub 1,Hub 2/ Hub 2,Hub 3", (3, 2, 2)),
    "spaces and decimal commas": ("P Q 1,5/ Q R 2,5", (3, 2, 4)),
    "worded ends": ("No,Site code (A),Site code (B),km/ 1,P,Q,10/ 2,Q,R,20", (3, 2, 30)),
    "networkx": ("P Q {'weight': 5}/ P R {'weight': np.float64(9.0), 'a': [1]}", (3, 2, 14)),
    "networkx, bare": ("(0, 0) (0, 1) {}/ (0, 1) (1, 1) {}", (3, 2, 2)),
    "a matrix as narrow as links": ("0,10,30/ 10,0,20/ 30,20,0", (3, 3, 60)),
    "tuples": ("('P', 'Q', 10),/ ('Q', 'R', 20),/ ('R', 'P', 30)", (3, 3, 60)),
    "two-way tuples": ("(1, 2)/ (2, 1)/ (2, 3)/ (3, 2)/ (1, 3)/ (3, 1)", (3, 3, 3)),
    "tuples under a header": ("from,to/ (1, 2)/ (2, 3)/ (3, 1)", (3, 3, 3)),
    "matlab's rows": ("1 2 10;/ 2 3 20;", (3, 2, 30)),
    "one end as floats": ("from,to/ 1,2.0/ 2,3.0/ 3,1.0", (3, 3, 3)),
    "1.0 among other names": ("from,to/ 1,1.0/ 1,1.1", (3, 2, 2)),
    "a ring of unit lengths": ("1 2 1/ 2 3 1/ 3 4 1/ 4 5 1/ 5 1 1", (5, 5, 5)),
    "a ring whose lengths are poor ends": ("1 2 5/ 2 3 4/ 3 4 1/ 4 1 3", (4, 4, 13)),
    "a link that counts half of the rows": ("5 2/ 5 4/ 5 3/ 5 0/ 5 1", (6, 5, 5)),
    "n m, both ways": ("3 2/ 0 1/ 1 0/ 1 2/ 2 1", (3, 2, 2)),
    "leaves first": ("1 4/ 2 5/ 3 6/ 1 2/ 2 3", (6, 5, 5)),
    "a star with short links": ("0 1 2/ 0 2 3/ 0 3 1/ 0 4 1", (5, 4, 7)),
    "ids and names": ("source,target,from_name,to_name/ 1,2,P,Q/ 2,3,Q,R", (3, 2, 2)),
    "route km": ("from,to,weight,Route km/ P,Q,1,10/ Q,R,1,20", (3, 2, 30)),
    "adjacency": ("0 1 0 1/ 1 0 1 0/ 0 1 0 1/ 1 0 1 0", (4, 4, 4)),
}


@pytest.mark.parametrize(("text", "expected"), READ.values(), ids=READ)
def test_a_table_is_read_on_evidence(text, expected):
    assert size(load(text)) == expected


@pytest.mark.parametrize(("one", "other"), [("Bad Ems", "Bad  Ems"), ("7", "07"), ("Ulm", "ULM.")])
def test_names_that_nearly_agree_are_named(one, other):
    assert f"different nodes: {one}." in load(f"from,to/ P,{one}/ P,{other}").warnings[0]


def test_a_total_is_named():
    assert "line 5 (Total 60)" in load(READ["total"][0]).warnings[0]


@pytest.mark.parametrize("units", [",,m", "-,-,(m)", "name,name,[metres]"])
def test_a_row_of_units_under_the_header(units):
    network = load(f"from,to,length/ {units}/ {PQR}")
    assert (size(network), network.unit) == ((3, 3, 60), "m")


@pytest.mark.parametrize("matrix", ["0 10 30 10 0 20 30 20 0", "0 10 30 0 0 20 0 0 0"])
@pytest.mark.parametrize("at", range(9))
def test_a_matrix_with_a_spoilt_cell_is_no_table_of_links(matrix, at):
    cells = matrix.split()
    cells[at] = "1O"
    with pytest.raises(core.InputError, match="1O"):
        load("/ ".join(" ".join(cells[start : start + 3]) for start in (0, 3, 6)))


FULL = "0,10,0,40/ 10,0,20,0/ 0,20,0,30/ 40,0,30,0"
MATRICES = {
    "full": FULL,
    "size first": "4/ " + FULL,
    "both counts first": "4/ 4/ " + FULL,
    "title": "Distances/ " + FULL,
    "empty": ",10,,40/ 10,,20,/ ,20,,30/ 40,,30,",
    "inf and -1": "0 10 inf 40/ 10 0 20 -1/ Inf 20 0 30/ 40 -1 30 0",
    "upper, with zeros": "0 10 0 40/ 0 0 20 0/ 0 0 0 30/ 0 0 0 0",
    "lower": "0/ 10 0/ 0 20 0/ 40 0 30 0",
    "lower, size first": "4/ 0/ 10 0/ 0 20 0/ 40 0 30 0",
    "lower, no diagonal": "10/ 0 20/ 40 0 30",
    "lower, no diagonal, size first": "4/ 10/ 0 20/ 40 0 30",
    "upper": "0 10 0 40/ 0 20 0/ 0 30/ 0",
    "upper, no diagonal": "10 0 40/ 20 0/ 30",
    "upper, in place": ",10,0,40/ ,,20,0/ ,,,30/ ,,,",
    "labelled": ";A;B;C;D/ A;0;10;0;40/ B;10;0;20;0/ C;0;20;0;30/ D;40;0;30;0",
    "rows in another order": "km,A,B,C,D/ B,10,0,20,0/ A,0,10,0,40/ C,0,20,0,30/ D,40,0,30,0",
    "no corner": "A B C D/ A 0 10 0 40/ B 10 0 20 0/ C 0 20 0 30/ D 40 0 30 0",
    "numbered": ",1,2,3,4/ 1,0,10,0,40/ 2,10,0,20,0/ 3,0,20,0,30/ 4,40,0,30,0",
    "columns labelled": "A,B,C,D/ " + FULL,
    "rows labelled": "A,0,10,0,40/ B,10,0,20,0/ C,0,20,0,30/ D,40,0,30,0",
    "a road atlas": "A/ B 10/ C - 20/ D 40 - 30",
    "labelled lower": ",A,B,C/ B,10/ C,,20/ D,40,,30",
    "labelled upper": ",B,C,D/ A,10,,40/ B,,20,/ C,,,30",
}


@pytest.mark.parametrize("text", MATRICES.values(), ids=MATRICES)
def test_a_matrix_in_any_shape(text):
    a, b, c, d = "ABCD" if "A" in text else "1234"
    assert links(load(text)) == [(a, b, 10), (a, d, 40), (b, c, 20), (c, d, 30)]


NINES = "0 10 999 40/ 10 0 20 999/ 999 20 0 30/ 40 999 30 0"
STACKED = "from,to,km/ 1,2,10/ 1,3,{0}/ 1,4,40/ 2,3,20/ 2,4,{0}/ 3,4,30"
CURES = {
    "sentinel": (NINES, "no_link=999", {"no_link": 999}, (4, 4, 100)),
    "no sentinel": (NINES, "no_link=0", {"no_link": 0}, (4, 6, 2098)),
    "asymmetric": (
        "0 1 2 3/ 4 0 5 6/ 7 8 0 9/ 4 4 4 0",
        "layout=matrix",
        {"layout": "matrix"},
        (4, 6, 19),
    ),
    "labels or lengths": (FULL[1:], "layout=matrix", {"layout": "matrix"}, (4, 4, 100)),
    "matrix or links": ("0 1 5/ 2 0 7/ 1 2 0", "layout=links", {"layout": "links"}, (3, 3, 12)),
    "counts or link": ("3 2/ 1 2/ 1 3", "skip_rows=1", {"skip_rows": 1}, (3, 2, 2)),
    "link or counts": ("3 2/ 1 2/ 1 3", "skip_rows=0", {"skip_rows": 0}, (3, 3, 3)),
    "wrong counts": ("4 6/ " + RING, "cut off. Set skip_rows=1", {"skip_rows": 1}, (4, 4, 100)),
    "row numbers or ends": ("1 2 3/ 2 3 1/ 3 1 2", "ends=[2,3]", {"ends": [2, 3]}, (3, 3, 3)),
    "more columns": ("P Q 9 10/ Q R 9 20", "ends=[1,2]", {"ends": [1, 2], "length": 4}, (3, 2, 30)),
    "odd headers": ("k,Here,There,km/ x,P,Q,1/ y,Q,R,2", "ends=[2,3]", {"ends": [2, 3]}, (3, 2, 3)),
    "by header": (
        "k,Here,There,km/ x,P,Q,1/ y,Q,R,2",
        "'Here'",
        {"ends": ["here", "there"]},
        (3, 2, 3),
    ),
    "a section of nodes": (
        "# Devices/ P up/ Q up/ R down/ # Links/ P Q/ P R",
        "skip_rows=5",
        {"skip_rows": 5},
        (3, 2, 2),
    ),
    "two units": ("from,to,length_km/ ,,m/ P,Q,10", "unit=km", {"unit": "m"}, (2, 1, 10)),
    "a slip in the row numbers": (
        "0,0,1/ 1,1,2/ 2x,2,3/ 3,3,0/ 4,0,2",
        "ends=[2,3]",
        {"ends": [2, 3]},
        (4, 5, 5),
    ),
    "a gap in the row numbers": (
        "1,1,2/ 2,2,3/ 4,3,4/ 5,4,1/ 6,1,3",
        "ends=[2,3]",
        {"ends": [2, 3]},
        (4, 5, 5),
    ),
    "row numbers and a self-loop": (
        "0,0,1/ 1,1,2/ 2,2,2/ 3,2,0",
        "ends=[2,3]",
        {"ends": [2, 3]},
        (3, 3, 3),
    ),
    "nearly a matrix": (
        "0 1 2/ 1 0 3/ 2 3 5",
        "layout=links",
        {"layout": "links", "two_way": "pair"},
        (2, 1, 2),
    ),
    "length twice": ("from,to,km,km/ P,Q,1,2", "length=3", {"length": 4}, (2, 1, 2)),
    "wordy title": (
        "The links of our own net/ " + RING,
        "skip_rows=1",
        {"skip_rows": 1},
        (4, 4, 100),
    ),
    "a tag first": ("e 1 2/ e 2 3/ e 3 1", "ends=[2,3]", {"ends": [2, 3]}, (3, 3, 3)),
    "a tag between": ("1 pp 2/ 2 pp 3/ 3 pp 1", "ends=[1,3]", {"ends": [1, 3]}, (3, 3, 3)),
    "lengths first": (
        "50 1 2/ 50 2 3/ 70 3 1/ 70 3 4",
        "ends=[2,3]",
        {"ends": [2, 3], "length": 1},
        (4, 4, 240),
    ),
    "unmarked nodes": (
        "1 9.5 48.1/ 2 9.7 48.3/ 3 9.9 48.0/ 1 2 10/ 2 3 20",
        "skip_rows=3",
        {"skip_rows": 3},
        (3, 2, 30),
    ),
    "tgf": ("1 P/ 2 Q/ 3 R/ #/ 1 2/ 2 3", "skip_rows=4", {"skip_rows": 4}, (3, 2, 2)),
    "dates": (
        "Site A,Site B,start,end/ P,Q,2020,2030/ Q,R,2020,2031/ R,S,2020,2030",
        "ends=[Site A,Site B]",
        {"ends": ["Site A", "Site B"]},
        (4, 3, 3),
    ),
    "demands": (f"{RING}/ # Demands/ 1 3 5", "line 5: by the", {"layout": "links"}, (4, 5, 105)),
    "a stacked matrix": (STACKED.format(0), "no_link=0", {"no_link": 0}, (4, 4, 100)),
    "a stacked sentinel": (STACKED.format(999), "no_link=999", {"no_link": 999}, (4, 4, 100)),
    "stacked links": (STACKED.format(0), "no_link=none", {"no_link": "none"}, (4, 6, 100)),
    "stacked flags": (
        "from,to,linked/ P,Q,yes/ P,R,no/ P,S,no/ Q,R,yes/ Q,S,no/ R,S,yes",
        "no_link=no",
        {"no_link": "no"},
        (4, 3, 3),
    ),
    "two stated units": (
        f"# lengths in miles/ # 2 km apart/ {RING}",
        "unit=mi",
        {"unit": "mi"},
        (4, 4, 100),
    ),
    "ofds": (
        "id,spans/0/id,spans/0/start,spans/0/end,spans/0/fibreLength/ n,1,1,2,10/ n,2,2,3,20",
        "Open Fibre Data Standard",
        {"ends": ["spans/0/start", "spans/0/end"], "length": "spans/0/fibreLength"},
        (3, 2, 30),
    ),
    "delimiter": ("P:Q:1/ Q:R:2", "delimiter=", {"delimiter": ":"}, (3, 2, 3)),
    "a star": ("H,x P,y 1/ H,x Q,y 2", "delimiter=space", {"delimiter": "space"}, (3, 2, 3)),
}


@pytest.mark.parametrize(("text", "named", "keys", "expected"), CURES.values(), ids=CURES)
def test_a_refusal_names_the_key_that_cures_it(text, named, keys, expected):
    with pytest.raises(core.InputError) as caught:
        load(text)
    assert named in str(caught.value)
    assert size(load(text, **keys)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Dear all/ the map is late and/ will come next week/ Best wishes",
        "hello world/ good morning",
        "x = 1/ y = 2",
        "2026-01-01 start/ 2026-01-01 stop",
        "Ulm 9.99 48.4/ Kiel 10.1 54.3/ Bonn 10.1 50.7",
    ],
)
def test_other_text_is_no_network(text):
    with pytest.raises(core.InputError, match="no table of links"):
        load(text)


@pytest.mark.parametrize("rest", ["{'a': open('x')}", "{'a': " + "[" * 500, "{'weight': 5", "7"])
def test_an_edge_list_holds_plain_values(rest):
    with pytest.raises(core.InputError, match="line 2"):
        load("P Q {}/ Q R " + rest)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_what_networkx_writes(delimiter):
    nx.write_edgelist(nx.Graph([(1, 2, {"km": 5, "by": "a, b"})]), "net", delimiter=delimiter)
    assert links(core.load_topology("net")) == [("1", "2", 5)]


def test_a_key_without_a_use_is_refused():
    for keys in ({"no_link": 9}, {"sheet": "Links"}):
        with pytest.raises(core.InputError, match="no use for"):
            load(RING, **keys)


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


def ods(prolog="", row_attributes="", **sheets):
    def cell(value):
        if isinstance(value, str):
            inside = f'office:value-type="string"><text:p>{value}</text:p>'
        else:
            inside = f'office:value-type="float" office:value="{value}">'
        return f"<table:table-cell {inside}</table:table-cell>"

    body = ""
    for name, rows in sheets.items():
        body += f'<table:table table:name="{name}">'
        for row in rows:
            body += f"<table:table-row {row_attributes}>{''.join(map(cell, row))}</table:table-row>"
        body += "</table:table>"
    with zipfile.ZipFile("book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"{prolog}<office:spreadsheet>{body}</office:spreadsheet>")
    return "book.ods"


LINKS = [["From", "To", "km"], ["P", "Q", 10], ["Q", "R", 20]]
OTHERS = [["From", "To", "km"], ["P", "R", 5]]


@pytest.mark.parametrize("save", [xlsx, ods])
def test_links_and_nodes_are_found_among_other_sheets(save):
    sites = [["Our code", "Users"], ["P", 1], ["Q", 2], ["R", 3], ["Total", 6]]
    path = save(About=[["Name", "Value"], ["year", 2026]], Demands=OTHERS, Sites=sites, Plan=LINKS)
    topology = core.load_topology(path, weight="users")
    assert (size(topology), topology.weights.tolist()) == ((3, 2, 30), [1, 2, 3])
    matrix = [["", "P", "Q"], ["P", 0, 7], ["Q", 7, 0]]
    assert links(core.load_topology(save(Traffic=OTHERS, Map=matrix))) == [("P", "Q", 7)]


def test_keys_choose_the_sheets():
    path = xlsx(Now=LINKS, Later=OTHERS, Nodes=[["name"], ["P"], ["R"]])
    with pytest.raises(core.InputError, match='sheet="Now"'):
        core.load_topology(path)
    with pytest.raises(core.InputError, match="node_sheet=none"):
        core.load_topology(path, sheet="Now")
    assert size(core.load_topology(path, sheet="Now", node_sheet="none")) == (3, 2, 30)
    assert size(core.load_topology(path, sheet="later", node_sheet="Nodes")) == (2, 1, 5)
    with pytest.raises(core.InputError, match=r"one of: .*Later"):
        core.load_topology(path, sheet="Soon")


def test_the_limits_hold_for_workbooks(monkeypatch):
    entity = '<!DOCTYPE a [<!ENTITY a "b">]>'
    with pytest.raises(core.InputError, match="XML entities"):
        core.load_topology(ods(entity, Links=LINKS))
    with pytest.raises(core.InputError, match="the limit"):
        core.load_topology(ods(row_attributes='table:number-rows-repeated="9999999"', Links=LINKS))
    with zipfile.ZipFile(xlsx(Links=LINKS), "a") as archive:
        archive.writestr("xl/more.xml", entity + "<a/>")
    with pytest.raises(core.InputError, match="XML entities"):
        core.load_topology("book.xlsx")
    monkeypatch.setattr("core.reading.formats.tables.workbook.MAX_BYTES", 100)
    for save in (xlsx, ods):
        with pytest.raises(core.InputError, match="unpacks to over"):
            core.load_topology(save(Links=LINKS))


def test_a_gnpy_workbook_has_its_roadms_as_nodes():
    types = {"P": "ROADM", "amp": "ILA", "splice": "FUSED", "hut": None, "Q": "ROADM", "R": "ILA"}
    spans = [
        [None, None, "east", None, "west"],
        ["Node A", "Node Z", "Distance (km)", "Cable id", "Distance (km)", "Cable id"],
        *(
            ["P", "amp", 10],
            ["splice", "amp", 20, "c", 19],
            ["splice", "hut", 30],
            ["hut", "Q", 40],
        ),
        *(["P", "Q", 70], ["Q", "P", 75], ["Q", "R"]),
    ]
    topology = core.load_topology(xlsx(Nodes=[["City", "Type"], *types.items()], Links=spans))
    assert topology.format == "gnpy_workbook"
    assert links(topology) == [("P", "Q", 70), ("P", "Q", 75), ("P", "Q", 99), ("Q", "R", 80)]


@pytest.mark.parametrize(
    ("name", "nodes", "count"),
    [("gnpy-mesh.xls", 5, 6), ("gnpy-coronet-global.xlsx", 100, 136), ("metro.xlsx", 52, 72)],
)
def test_real_workbooks(shared, name, nodes, count):
    assert size(core.load_topology(shared / "inputs" / "real" / name))[:2] == (nodes, count)


def test_optional_columns_may_be_absent_or_empty():
    Path("t.csv").write_text("duct,cost\na,\nb,2\n")
    optional = {"cost": ["cost"], "note": ["note"]}
    rows = read_table("t.csv", {"group": ["duct"]}, print, optional=optional)
    assert [(row["cost"].text, row["note"].text) for row in rows] == [("", ""), ("2", "")]


SHAPES = [
    nx.cycle_graph([0, 2, 4, 1, 5, 3]),
    nx.cubical_graph(),
    nx.wheel_graph(6),
    nx.path_graph(5),
]


@pytest.mark.parametrize("graph", SHAPES)
def test_a_list_of_neighbours_is_refused_by_name(graph):
    def listed(head, form, separator=" "):
        return "/ ".join(
            head.format(u) + separator.join(form.format(v + 1, v) for v in graph[u])
            for u in sorted(graph)
        )

    counts = f"{len(graph)} {graph.size()}"
    for text in (f"{counts}/ {listed('', '{0}')}", f"{counts} 11/ {listed('7 ', '{0} 40')}"):
        with pytest.raises(core.InputError, match="this is a METIS graph"):
            load(text)
    for text in (
        listed("{} ", "{1}"),
        listed("{}: ", "{1}"),
        listed("n{},", "n{1}", ","),
        "source\ttarget/ " + listed("n{}\t", "n{1}", ", "),
    ):
        with pytest.raises(core.InputError, match="this is an adjacency list"):
            load(text)
    for write in (nx.write_adjlist, nx.write_multiline_adjlist):
        write(graph, "net.txt")
        with pytest.raises(core.InputError, match="NetworkX adjacency list"):
            core.load_topology("net.txt")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 4 1 3 2/ 4/ 1/ 3/ 2", "adjacency list"),
        ("0 1/ 1 2/ 2 3/ 3 4/ 4", "line 5: the row is cut off"),
        ('{"from": 1, "to": 2}/ {"from": 2, "to": 3}', "JSON Lines"),
        ('WKT,name/ "LINESTRING (0 0,0 1)",a/ "LINESTRING (0 1,0",b', "line 3: .* cut off"),
    ],
)
def test_a_refusal_names_the_true_cause(text, cause):
    with pytest.raises(core.InputError, match=cause):
        load(text)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (f"# distances in miles/ {RING}", "mi"),
        (f"All lengths are in metres/ from,to,length/ {PQR}", "m"),
        (f"Distances (feet)/ {FULL}", "ft"),
        (f"# two routers, and the latency in ms/ {RING}", "ms"),
        (f"# distances in miles, converted to km/ {RING}", "km"),
        (f"# distances in Minnesota/ {RING}", "km"),
        (f"# lengths in miles/ from,to,km/ {PQR}", "km"),
    ],
)
def test_a_title_or_comment_gives_the_unit(text, unit):
    assert load(text).unit == unit


@pytest.mark.parametrize(("shown", "unit"), [('0.0 "mi"', "mi"), ("#,##0\\ \\m", "m"), ("0", "km")])
def test_a_number_format_gives_the_unit(shown, unit):
    book = openpyxl.Workbook()
    for row in [("from", "to", "length"), ("P", "Q", 10), ("Q", "R", 2.5)]:
        book.active.append(row)
    for cell in book.active["C"]:
        cell.number_format = shown
    book.save("net.xlsx")
    network = core.load_topology("net.xlsx")
    assert (size(network), network.unit) == ((3, 2, 12.5), unit)


@pytest.mark.parametrize("mark", "|;")
def test_a_list_within_most_cells_is_not_the_delimiter(mark):
    rows = ["source,target,km,duct", "A,B,1,x|y", "B,C,2,x|z", "C,A,3,y|z"]
    Path("links.csv").write_text("\n".join(rows).replace("|", mark))
    topology = core.load_topology("links.csv")
    assert topology.lengths.tolist() == [1, 3, 2]
    assert topology.link_attribute("duct")[0].text == f"x{mark}y"


def test_inches_are_no_kilometres():
    network = load("from,to,Length (in)/ " + PQR)
    assert network.unit == "in"
    assert "inches" in network.warnings[0]
    assert load("from,to,Length in km/ " + PQR).unit == "km"


@pytest.mark.parametrize(
    "header",
    [
        "side_a_device,side_a_name,side_b_device,side_b_name,length",
        "Side A,Termination A,Side B,Termination B,Length",
        "Device A,Termination A,Device B,Termination B,Length",
    ],
)
def test_netbox_cables_join_devices_not_ports(header):
    network = load(f"{header}/ P,e1,Q,e2,2 Kilometers/ Q,e1,R,e2,50000 Centimeters")
    assert links(network) == [("P", "Q", 2), ("Q", "R", 0.5)]


def test_a_mark_that_the_header_lacks_is_within_cells():
    assert size(load("name,from,to,wkt,km/ a,P,Q,SRID=4326;x,1/ b,Q,R,SRID=4326;x;y,2")) == (
        3,
        2,
        3,
    )


@pytest.mark.parametrize("text", ["0/ 1 0/ 2 1", "1/ 2 1/ 3 1", "1 3/ 2 3/ 3"])
def test_three_lines_of_neighbours_are_no_triangle(text):
    with pytest.raises(core.InputError, match=r"adjacency list.*layout=matrix"):
        load(text)
