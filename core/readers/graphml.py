"""GraphML."""

from core.extension.bases import Reader
from core.network.draft import Draft
from core.network.source import Source
from core.readers.xml_tree import Element, has_root, parse_xml


class GraphMl(Reader):
    """GraphML, as Topology Zoo, yEd, NetworkX and igraph write it."""

    name = "graphml"
    extensions = (".graphml", ".xml")

    def recognises(self, source: Source) -> bool:
        return has_root(source, "graphml")

    def read(self, source: Source) -> Draft:
        root = parse_xml(source)
        graphs = [child for child in root.children if child.tag == "graph"]
        if root.tag != "graphml" or len(graphs) != 1:
            raise source.error("expected GraphML with one <graph>, or SNDlib XML. Save it as such.")
        if hyperedge := root.find("hyperedge"):
            raise source.error("hyperedges are not links. Replace them with edges.", hyperedge.line)
        keys = [child for child in root.children if child.tag == "key"]
        names = {
            key.attributes.get("id", ""): key.attributes.get(
                "attr.name", key.attributes.get("id", "")
            )
            for key in keys
        }
        defaults = {
            kind: {
                names[key.attributes.get("id", "")]: key.text_of("default")
                for key in keys
                if key.attributes.get("for", "all") in (kind, "all") and key.text_of("default")
            }
            for kind in ("node", "edge")
        }

        def values(element: Element) -> dict[str, str]:
            data = [child for child in element.children if child.tag == "data" and child.text]
            own = {names.get(key := d.attributes.get("key", ""), key): d.text for d in data}
            return defaults.get(element.tag, {}) | own

        def required(element: Element, attribute: str) -> str:
            if attribute not in element.attributes:
                raise source.error(f"this {element.tag} has no {attribute}. Add it.", element.line)
            return element.attributes[attribute]

        draft = Draft(directed=graphs[0].attributes.get("edgedefault") == "directed")
        draft.unit = values(graphs[0]).get("unit")
        edges = list(graphs[0].find_all("edge"))
        ends = {required(edge, end) for edge in edges for end in ("source", "target")}
        for node in graphs[0].find_all("node"):
            if node.find("graph") and required(node, "id") not in ends:
                continue  # a yEd group: a box drawn around nodes
            attributes = _drawn(node, draft) | dict(values(node))
            draft.add_node(required(node, "id"), attributes, source.place(node.line))
        for edge in edges:
            label = {"label": text} if (text := edge.text_of("EdgeLabel")) else {}
            pair = edge.attributes["source"], edge.attributes["target"]
            draft.add_link(*pair, label | values(edge), source.place(edge.line))
        return draft


def _drawn(node: Element, draft: Draft) -> dict[str, object]:
    """What yEd shows of a node: its label, and the centre of its box. Its y axis points down."""
    found: dict[str, object] = {}
    if label := node.text_of("NodeLabel"):
        found["label"] = label
    if box := node.find("Geometry"):
        try:
            x, y, width, height = (
                float(box.attributes.get(k, 0)) for k in ("x", "y", "width", "height")
            )
        except ValueError:
            return found | {"x": box.attributes.get("x"), "y": box.attributes.get("y")}
        found |= {"x": x + width / 2, "y": -(y + height / 2)}
        draft.geographic = False
    return found
