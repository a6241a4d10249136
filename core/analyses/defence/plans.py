"""plans.json and the tables of a defence. The network is in the result.json beside them."""

import dataclasses
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from core.analyses.defence.data import (
    BuildOrder,
    DefenceData,
    Front,
    PlanData,
    Stage,
    defence_data,
)
from core.analyses.defence.item import Item
from core.analyses.defence.measures import KINDS, at_scale, carried_out
from core.analyses.defence.prices import just_below
from core.analyses.defence.rates import failures_as_json, failures_from_json
from core.model.failures import spread_over
from core.model.reduction import unmerged
from core.model.run_data import RunData
from core.model.scenario import Scenario, Sites
from core.model.threat import threat_as_json, threat_from_json
from core.model.topology import Topology, weight_scale
from core.reading.stored import refuse_newer
from core.storage.atomic import read_json, replacing, write_text
from core.storage.result_json import arrays_of, attack_writer
from core.storage.tables import Join, joined, record_rows, write_csv
from core.support.errors import InputError, one_line

PLANS, PLANS_TABLE, RIVALRY = "plans.json", "plans.csv", "comparison.csv"
# Of plans.json. Release 1.1 reads 1: it takes every front to be by µ-ACA, and knows no capacities.
# Release 1.2 reads 3: it takes a measure to be for all the links between its nodes, and plans
# at `steps` for the whole front.
FORMAT = 4


def write_plans(defence: DefenceData, folder: Path) -> None:
    (name, front), *rivals = defence.fronts.items()
    limits = front.plans[0].run.topology.capacities
    version = 3 if limits else 1 if defence.objective.name == "mu_aca" else 2
    plans = (plan for one in defence.fronts.values() for plan in one.plans)
    if defence.steps or any(item.fibres for plan in plans for item in plan.measures):
        version = 4
    head = {"format": version, "replicas": defence.replicas(0), "budgets": defence.budgets}
    head |= {"scale": limits.scale} if limits else {}
    head |= {"currency": defence.currency} if defence.currency else {}
    head |= {"steps": defence.steps} if defence.steps else {}
    head |= {"choices": defence.choices, "recommended": front.plans.index(defence.recommended)}
    if order := defence.build_order:
        stages = [_stage_fields(stage, defence.recommended) for stage in order.stages]
        head["build_order"] = {"ranked": order.ranked, "stages": stages}
    head |= _front_fields(name, front)
    head["rivals"] = [_front_fields(*rival) for rival in rivals]
    # A line for each plan. Within a name, the quotes would be escaped.
    text = json.dumps(head, allow_nan=False).replace('{"price": ', '\n {"price": ')
    write_text(folder / PLANS, text + "\n")
    with replacing(folder / PLANS_TABLE) as file:
        write_csv(record_rows(list(plan_records(defence, joined))), file)
    if rivals:
        with replacing(folder / RIVALRY) as file:
            write_csv(record_rows(defence.rivalry), file)


def plan_records(defence: DefenceData, join: Join) -> Iterator[dict[str, Any]]:
    """The rows of plans.csv: the leading defender's plans."""
    for plan in defence.front.plans:
        row = {
            "price": plan.price,
            "mu_aca": plan.mu_aca,
            "optimal": plan.optimal,
            **plan.qualifier,
            "bound": plan.bound,
        }
        row |= {kind: join(items) for kind, items in plan.by_kind.items()}
        for kind, amounts in plan.capacities.items():
            row[f"{kind}_capacity"] = join(
                [f"{x:.15g}".replace("inf", "unlimited") for x in amounts]
            )
        row |= {"avg_distance": plan.distance, "complete": defence.front.complete}
        lost = zip(defence.budgets, plan.run.arrays.disconnected[0].tolist(), strict=True)
        row |= {f"disconnected_p{p}": count for p, count in lost}
        if plan.run.topology.capacities:
            unmet = plan.run.arrays.damage[0] / weight_scale(plan.run.topology)
            row |= {
                f"unmet_p{p}": float(f"{x:.15g}")
                for p, x in zip(defence.budgets, unmet, strict=True)
            }
        row |= {f"metric.{k}" if k in row else k: v for k, v in plan.figures.items()}
        yield row | {"best_up_to": plan.best_up_to}  # Last, so that no column of release 1.2 moves.


def _stage_fields(stage: Stage, plan: PlanData) -> dict[str, Any]:
    """`index` is the measure's place in the plan's list of its kind, since names may repeat."""
    item = stage.measure
    alike = [one for one in plan.measures if one.kind == item.kind]
    about = {"measure": item.kind, "nodes": plan.run.names(item.nodes), "index": alike.index(item)}
    return about | {"price": stage.price, "value": stage.value}


def _front_fields(name: str, front: Front) -> dict[str, Any]:
    about = {
        "complete": front.complete,
        **front.qualifier,
        "stopped": front.stopped,
        "seconds": round(front.seconds, 3),
        "bound": front.bound,
    }
    return {"defender": name, **about, "plans": [_plan_fields(plan) for plan in front.plans]}


def _plan_fields(plan: PlanData) -> dict[str, Any]:
    run, attack = plan.run, attack_writer(plan.run)
    details: dict[str, Any] = {}
    for name, kind in KINDS.items():
        details |= kind.details([item for item in plan.measures if item.kind == name])
    if plan.capacities:  # null is no limit.
        details["capacities"] = {
            kind: [None if amount == math.inf else amount for amount in amounts]
            for kind, amounts in plan.capacities.items()
        }
    if plan.failures:
        whole = unmerged(run.topology)
        details["failures"] = failures_as_json(whole.in_series(plan.failures))
        if whole.topology is not run.topology:
            details["given_failures"] = failures_as_json(plan.failures)
    return {
        "price": plan.price,
        "mu_aca": plan.mu_aca,
        "optimal": plan.optimal,
        **plan.qualifier,
        **plan.by_kind,
        "disconnected": run.arrays.disconnected[0].tolist(),
        "bound": plan.bound,
        "best_up_to": plan.best_up_to,
        "avg_distance": plan.distance,
        "metrics": plan.metrics,
        **details,
        "threat": threat_as_json(run.threat),
        "attacks": [attack(0, j) for j in range(len(run.budgets))],
    }


def read_plans(run: RunData, path: Path) -> DefenceData:
    refuse_newer(data := read_json(path), FORMAT, path)
    try:
        scaled = dataclasses.replace(run, topology=at_scale(run.topology, data.get("scale")))
        fronts = {
            front["defender"]: Front(
                tuple(_plan(scaled, plan) for plan in _with_best_up_to(front, run.config)),
                **{key: front[key] for key in ("complete", "stopped", "seconds")},
                bound=front.get("bound"),
            )
            for front in (data, *data["rivals"])
        }
        defence = defence_data(run, fronts, data["choices"], data.get("currency", ""))
        if not (order := data.get("build_order")):
            return defence
        stages = tuple(_stage(defence.recommended, stage) for stage in order["stages"])
        return dataclasses.replace(defence, build_order=BuildOrder(stages, order["ranked"]))
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, StopIteration) as error:
        cause = f"{path} is not a whole Fibercut defence ({one_line(error)})"
        raise InputError(f"{cause}. Restore it, or run again.") from error


def _with_best_up_to(front: dict[str, Any], config: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Releases before 1.3 tell it by `optimal`, for a plan's own price, and by `complete`."""
    prices, target = [plan["price"] for plan in front["plans"]], config.get("target")
    for plan, dearer in zip(front["plans"], [*prices[1:], None], strict=True):
        most = plan["price"] if plan["optimal"] else None
        if front["complete"] and dearer is not None:
            most = just_below(dearer, prices)
        elif front["complete"] and (target is None or plan["mu_aca"] < target - 1e-15):
            most = config["invest"]
        yield {"best_up_to": most} | plan


def _stage(plan: PlanData, stored: dict[str, Any]) -> Stage:
    alike = [item for item in plan.measures if item.kind == stored["measure"]]
    return Stage(alike[stored["index"]], stored["price"], stored["value"])


def _measures(topology: Topology, stored: dict[str, Any]) -> Iterator[Item]:
    for name, kind in KINDS.items():
        items, amounts = kind.restored(topology, stored), stored.get("capacities", {}).get(name)
        if amounts is None:
            yield from items
            continue
        for item, amount in zip(items, amounts, strict=True):
            yield dataclasses.replace(item, capacity=math.inf if amount is None else amount)


def _plan(run: RunData, stored: dict[str, Any]) -> PlanData:
    measures = list(_measures(run.topology, stored))
    sites = [*run.replicas(0), *(name for item in measures for name in run.names(item.sites))]
    before = Scenario(run.topology, Sites(len(run.replicas(0)), (), ()), run.threat)
    topology, threat = carried_out(before, measures).topology, threat_from_json(stored["threat"])
    curves = {k: v for k, v in stored.get("metrics", {}).items() if k in run.arrays.curve_metrics}
    placement = stored | {"replicas": sorted(sites), "metrics": curves}
    arrays = arrays_of([placement], topology, threat)
    own = dataclasses.replace(run, topology=topology, threat=threat, arrays=arrays)
    rates = stored.get("given_failures", stored.get("failures"))
    failures = (
        spread_over(unmerged(topology).topology, failures_from_json(rates)) if rates else None
    )
    proof = stored["optimal"], stored["bound"], stored["best_up_to"]
    return PlanData(stored["price"], tuple(measures), own, *proof, failures)
