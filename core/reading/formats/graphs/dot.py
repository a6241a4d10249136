"""Graphviz's DOT. The parser is our own, to stay linear on nesting and to give lines."""

import re
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

from core.extension.bases import Reader
from core.extension.source import MAX_DEPTH, Source
from core.model.draft import MAX_LINKS, Draft, contents, warn_of_harm
from core.model.records import attribute_names
from core.reading.formats.conventions import set_planar
from core.reading.lengths import length_column
from core.support.errors import InputError, plural

_BLANK = r"(?>\s++|//[^\n]*+|#[^\n]*+|/\*(?s:.*?)(?:\*/|\Z))*+"
_QUOTED = r'"(?>[^"\\]++|\\(?s:.))*+"'
_BARE = r"-?(?:\.\d++|\d++\.\d*+)(?:[eE][+-]?\d+)?|-?(?>\w|[^\x00-\x7f])++"
_START = re.compile(rf"(?i){_BLANK}(strict\s+)?(di)?graph\b{_BLANK}({_QUOTED}|{_BARE})?{_BLANK}\{{")
_TOKEN = re.compile(rf"{_BLANK}(?:(?P<quoted>{_QUOTED})|(?P<bare>{_BARE})|(?P<mark>--|->|.|\Z))")
_ANGLE = re.compile("[<>]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")

_Attributes = dict[str, object]


class Dot(Reader):
    """Graphviz's DOT. Its `len` and `weight` have no unit, and its `pos` is a drawing's."""

    extensions = (".dot", ".gv")

    def recognises(self, source: Source) -> bool:
        return bool(_START.match(source.head))

    def read(self, source: Source) -> Draft:
        draft = _Parser(source).graph()
        _drop_invisible(draft)
        for node, _ in contents(draft).nodes.values():
            if node.get("label") == "\\N":  # stands for the node's name
                del node["label"]
            elif "label" in node:
                node["label"] = re.sub(r"\\[nlr]", " ", str(node["label"]))
            if "pos" in node:
                node["pos"] = str(node["pos"]).rstrip("!")
        if "pos" in attribute_names(contents(draft).nodes.values()):
            set_planar(draft)
        if length_column(attribute_names(link[2] for link in contents(draft).links)) == "len":
            draft.unit = "units"
        return draft


def _drop_invisible(draft: Draft) -> None:
    """Such edges steer the layout. If all are so, the style tells nothing."""
    links = contents(draft).links
    hidden = ["invis" in str(record.attributes.get("style")) for _, _, record in links]
    if any(hidden) and not all(hidden):
        message = (
            f"{plural(sum(hidden), 'invisible link')} left out (first: "
            f"{links[hidden.index(True)][2].place}). Delete style=invis from any that is a fibre."
        )
        warn_of_harm(draft, message, sum(hidden) / len(links))
        links[:] = [link for link, invisible in zip(links, hidden, strict=True) if not invisible]


class _Token(NamedTuple):
    kind: str  # "name", a keyword, a mark, or "" at the end
    text: str
    line: int


def _tokens(source: Source) -> Iterator[_Token]:
    text, at, line, counted = source.text.rstrip(), 0, 1, 0
    while match := _TOKEN.match(text, at):
        group = str(match.lastgroup)
        token, start, at = match[group], match.start(group), match.end()
        line += text.count("\n", counted, start)
        counted = start
        if group == "quoted":
            yield _Token("name", token[1:-1].replace("\\\n", "").replace('\\"', '"'), line)
        elif group == "bare":
            yield _Token(token.lower() if token.lower() in _KEYWORDS else "name", token, line)
        elif token == "<":  # an HTML label, of which the text is kept
            depth = 1
            while depth and (angle := _ANGLE.search(text, at)):
                depth, at = depth + (1 if angle[0] == "<" else -1), angle.end()
            words = re.sub("<[^<>]*>", " ", text[start + 1 : at - 1]).split()
            yield _Token("" if depth else "name", " ".join(words), line)
        else:
            yield _Token(token, token, line)


class _Parser:
    """Recursive descent by the grammar at https://graphviz.org/doc/info/lang.html."""

    def __init__(self, source: Source) -> None:
        self.source, self.draft, self.tokens = source, Draft(), _tokens(source)
        self.next = next(self.tokens)
        self.strict = self.accept("strict")
        self.known: dict[tuple[str, ...], _Attributes] = {}  # the links of a strict graph
        self.subgraphs: dict[str, dict[str, None]] = {}
        self.pairs = 0

    def accept(self, *kinds: str) -> bool:
        if found := self.next.kind in kinds:
            self.next = next(self.tokens)
        return found

    def expect(self, kind: str) -> str:
        text = self.next.text
        if not self.accept(kind):
            raise self.unexpected()
        return text

    def unexpected(self) -> InputError:
        cause = f"unexpected {self.next.text[:30]!r} in DOT. Check quotes and brackets."
        if not self.next.kind:
            cause = "the file ends inside the graph, so it is cut off. Save it again."
        return self.source.error(cause, self.next.line)

    def name(self) -> str:
        parts = [self.expect("name")]
        while self.accept("+"):
            parts.append(self.expect("name"))
        return "".join(parts)

    def graph(self) -> Draft:
        self.draft.directed = self.accept("digraph")
        if not self.draft.directed:
            self.expect("graph")
        self.accept("name")
        self.block({"node": {}, "edge": {}, "graph": {}}, 1)
        self.accept(";")
        if self.next.kind:
            raise self.source.error("more follows the graph. Save a single one.", self.next.line)
        return self.draft

    def block(self, outer: dict[str, _Attributes], depth: int) -> dict[str, None]:
        """Read statements in braces, and return the nodes that they name."""
        if depth > MAX_DEPTH:
            cause = f"nested deeper than {MAX_DEPTH}, the limit. Flatten it."
            raise self.source.error(cause, self.next.line)
        self.expect("{")
        defaults, members = dict(outer), dict[str, None]()
        while not self.accept("}"):
            if (kind := self.next.kind) in defaults:
                self.expect(kind)
                defaults[kind] = defaults[kind] | self.attributes()
            elif not self.accept(";"):
                members |= self.statement(defaults, depth)
        return members

    def statement(self, defaults: dict[str, _Attributes], depth: int) -> dict[str, None]:
        line, of_nodes = self.next.line, self.next.kind == "name"
        chain = [self.operand(defaults, depth)]
        while self.accept("--", "->"):
            chain.append(self.operand(defaults, depth))
        attributes = self.attributes()
        for node in chain[0] if of_nodes and len(chain) == 1 else ():
            contents(self.draft).nodes[node].attributes.update(attributes)
        for tails, heads in pairwise(chain):
            self.pairs += len(tails) * len(heads)
            if self.pairs > MAX_LINKS:
                cause = f"more than {MAX_LINKS:,} links, the limit. Load a part of it."
                raise self.source.error(cause, line)
            for a, b in product(tails, heads):
                pair = (a, b) if self.draft.directed else (min(a, b), max(a, b))
                if pair in self.known:
                    self.known[pair].update(attributes)
                    continue
                self.draft.add_link(a, b, defaults["edge"] | attributes, self.source.place(line))
                if self.strict:
                    self.known[pair] = contents(self.draft).links[-1][2].attributes
        return {node: None for nodes in chain for node in nodes}

    def operand(self, defaults: dict[str, _Attributes], depth: int) -> dict[str, None]:
        """The nodes on one side of an edge: a subgraph's, or a list of names."""
        if self.accept("subgraph") and self.next.kind == "name":
            members = self.subgraphs.setdefault(self.name(), {})
            if self.next.kind == "{":
                members |= self.block(defaults, depth + 1)
            return members
        if self.next.kind == "{":
            return self.block(defaults, depth + 1)
        nodes: dict[str, None] = {}
        while not nodes or self.accept(","):
            line, node = self.next.line, self.name()
            if self.accept("="):  # an attribute of the graph
                self.name()
                self.accept(",")
                break
            while self.accept(":"):  # a port
                self.name()
            if node not in contents(self.draft).nodes:
                self.draft.add_node(node, defaults["node"], self.source.place(line))
            nodes[node] = None
        return nodes

    def attributes(self) -> _Attributes:
        found: _Attributes = {}
        while self.accept("["):
            while not self.accept("]"):
                name = self.name()
                found[name] = self.name() if self.accept("=") else "true"
                self.accept(",", ";")
        return found
