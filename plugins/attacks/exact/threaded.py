"""Searches that take one placement at a time on each thread."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from core.toolkit import Ints

_Curve = TypeVar("_Curve")


def each_placement(search: Callable[..., _Curve], placements: Ints, threads: int) -> list[_Curve]:
    """`search` gets a placement and the event `stop`, which tells it to give up, as after Ctrl-C."""
    stop = threading.Event()
    with ThreadPoolExecutor(threads) as pool:
        try:
            return list(pool.map(partial(search, stop=stop), placements))
        finally:
            stop.set()
