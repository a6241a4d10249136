"""Time one front or defence with whichever release is on the path, and print its points as JSON."""

import json
import logging
import sys
import time
from contextlib import suppress
from importlib import import_module
from typing import Any

import core


def solve(keys: dict[str, Any], limit: float) -> dict[str, Any]:
    if "invest" in keys:
        defence = core.defend(defender={"name": "optimal", "time_limit": limit}, **keys)
        points = [(plan.price, sum(plan.disconnected)) for plan in defence.plans]
        proven = [*(plan.optimal for plan in defence.plans), False].index(False)
        return {"points": points, "proven": proven, "complete": defence.optimal}
    result = core.run(placement={"name": "pareto", "time_limit": limit}, **keys)
    front = [(p.avg_distance, sum(a.disconnected for a in p.attacks)) for p in result.front]
    return {"points": front, "proven": len(front) * result.complete, "complete": result.complete}


if __name__ == "__main__":
    logging.getLogger("fibercut").disabled = True
    # Release 1.1 refuses over 50,000 offers, though its search can try them.
    with suppress(ModuleNotFoundError):
        vars(import_module("core.engine.defence.catalogue"))["MAX_MEASURES"] = 10**6
    keys, limit = json.loads(sys.argv[1]), float(sys.argv[2])
    solve(keys, 3)  # compiles
    started = time.perf_counter()
    answer = solve(keys, limit)
    print(json.dumps(answer | {"seconds": time.perf_counter() - started, "source": core.__file__}))
