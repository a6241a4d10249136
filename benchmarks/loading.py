"""Loading 5,000 and 50,000 nodes; linear growth is 10×"""

import json
import tempfile
import tracemalloc
from pathlib import Path

import networkx as nx
import pandas as pd

import core
from benchmarks.measure import agree, seconds, timed


def write(nodes: int, folder: Path) -> list[Path]:
    graph = nx.relabel_nodes(nx.circular_ladder_graph(nodes // 2), "node {}".format)
    nx.set_edge_attributes(
        graph, {link: 1 + at % 97 / 4 for at, link in enumerate(graph.edges)}, "length"
    )
    paths = [folder / f"{nodes}.{suffix}" for suffix in ("csv", "xlsx", "gml", "graphml", "json")]
    table: pd.DataFrame = nx.to_pandas_edgelist(graph)
    table.to_csv(paths[0], index=False)
    table.to_excel(paths[1], index=False)
    nx.write_gml(graph, paths[2])
    nx.write_graphml(graph, paths[3])
    paths[4].write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    return paths


def measure(path: Path) -> tuple[float, float]:
    took, topology = timed(lambda: core.load_topology(path), 3)
    agree(topology.n_nodes, int(path.stem))
    tracemalloc.start()
    core.load_topology(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return took, peak / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for small, large in zip(
            write(5000, Path(folder)), write(50_000, Path(folder)), strict=True
        ):
            (t, m), (big_t, big_m) = measure(small), measure(large)
            print(
                f"{small.suffix[1:]}: {seconds(t)} and {seconds(big_t)} ({big_t / t:.1f}×); "
                f"{m:.0f} and {big_m:.0f} MB ({big_m / m:.1f}×)",
                flush=True,
            )
