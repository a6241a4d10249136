"""The host of a defence, its baselines, and the link heuristics under protection."""

import csv
import itertools
import json
import signal
from pathlib import Path

import networkx as nx
import openpyxl
import processes
import pytest

import core

HEAD = "measure,source,target,price\n"
RULES = ["betweenness", "most_cut", "random"]
HEURISTICS = [
    "mincut",
    "betweenness",
    "adaptive_betweenness",
    "replica_betweenness",
    "degree",
    "random",
]
CHAIN = {
    "topology": "chain.csv",
    "placement": {"name": "fixed", "nodes": ["A"]},
    "p_min": 1,
    "p_max": 1,
}
WORDS = ["topology=chain.csv", "placement=fixed", "placement.nodes=[A]", "p_min=1", "p_max=1"]
WORDS += ["tracking=none", "output=out"]


@pytest.fixture(autouse=True)
def _chain(_isolated):
    """With the replica at A, one cut takes all that lies beyond the first unprotected link."""
    Path("chain.csv").write_text("source,target,length\nA,B,10.4\nB,C,20\nC,D,30\nD,E,40\n")


def defend(table=None, **keys):
    if table is not None:
        Path("offer.csv").write_text(HEAD + table)
        keys["measures"] = "offer.csv"
    return core.defend(**CHAIN | keys)


def front(plans):
    return [(plan.price, sum(plan.disconnected)) for plan in plans]


def stored(folder="out"):
    return json.loads(Path(folder, "plans.json").read_text())


def save_offer(form, rows):
    rows = [HEAD.strip().split(","), *rows]
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save("offer.xlsx")
        return "offer.xlsx"
    text = "".join(form.join(map(str, row)) + "\n" for row in rows)
    Path("offer.csv").write_text(text.replace(".", ",") if form == ";" else text)
    return "offer.csv"


@pytest.mark.parametrize("form", [",", ";", "xlsx"])
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["bury", "B", "C", 1], "unknown measure"),
        (["protect", "B", "Z", 1], "'Z'"),
        (["protect", "A", "E", 1], "link"),
        (["protect", "B", "C", -1], "price"),
        (["protect", "B", "C", 0], "price"),
        (["protect", "B", "C", "dear"], "price"),
        (["protect", "B", "C", "inf"], "price"),
        (["protect", "B", "C", "nan"], "price"),
        (["protect", "B", "C", ""], "price"),
        (["protect", "B", "A", 2], "already"),
        (["protect", "B", "", 2], "target"),
        (["add_link", "A", "E", 1], "length"),
        (["add_link", "A", "A", 1], "different"),
        (["add_replica", "A", "E", 1], "one node"),
    ],
)
def test_a_bad_row_is_refused_with_its_place_before_any_work(form, row, cause):
    name = save_offer(form, [["protect", "A", "B", 0.5], row])
    with pytest.raises(core.InputError, match=rf"{name}.*(line|row) 3.*{cause}"):
        defend(measures=name, output="out")
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"measures": ["protec"]}, "protect"),
        ({"measures": []}, "measures"),
        ({"measures": "absent.csv"}, "absent.csv"),
        ({"measures": ["add_link"]}, "coordinates"),
        ({"measures": ["add_replica"], "price": "length"}, "price=length"),
        ({"topology": nx.path_graph("AB"), "price": "length"}, "price=length"),
        ({"invest": -1}, "invest"),
        ({"invest": float("nan")}, "invest"),
        ({"invest": float("inf")}, "invest"),
        ({"target": 2}, "target"),
        ({"defender": "best"}, "best"),
        ({"defenders": RULES, "defender": {"depth": 1}}, "defender.depth"),
    ],
)
def test_a_bad_key_is_refused(keys, cause):
    with pytest.raises(core.InputError, match=cause):
        defend(**keys)


@pytest.mark.parametrize("form", [",", ";", "xlsx"])
def test_decimal_prices_add_up_exactly(form):
    name = save_offer(form, [["protect", "A", "B", 0.1], ["protect", "B", "C", 0.2]])
    assert front(defend(measures=name, invest=0.3).plans) == [(0, 4), (0.1, 3), (0.3, 2)]


@pytest.mark.parametrize("saved_as", ["cp437", "utf-8-sig"])
def test_the_encoding_holds_for_a_table_that_is_not_utf8(saved_as):
    Path("chain.csv").write_bytes("source,target,length\nA,Köln,1\nKöln,C,2\n".encode("cp437"))
    Path("offer.csv").write_bytes(f"{HEAD}protect,A,Köln,1\n".encode(saved_as))
    assert defend(measures="offer.csv", encoding="cp437").plans[1].protect == (("A", "Köln"),)


@pytest.mark.parametrize(
    ("header", "unit", "length"),
    [
        ("length", "mi", 16),
        ("km", "km", 16),
        ("Length (m)", "km", 0.016),
        ("Route length (miles)", "km", 25.749504),
        ("length_km", "m", 16000),
        ("length", "hops", 1),
    ],
)
def test_a_new_links_length_is_in_the_unit_of_its_header(header, unit, length):
    Path("offer.csv").write_text(f"Measure,From,To,Price (EUR),{header}\nadd_link,A,E,1,16\n")
    defend(measures="offer.csv", unit=unit, output="out")
    assert stored()["plans"][1]["new_lengths"] == [length]


def test_two_price_columns_are_refused():
    Path("offer.csv").write_text("measure,source,target,price (EUR),price (USD)\nprotect,A,B,1,2\n")
    with pytest.raises(core.InputError, match=r"line 1: both .* could hold the price"):
        defend(measures="offer.csv")


def test_the_last_digit_of_a_whole_price_counts():
    table = f"protect,A,B,{10**15 + 1}\n"
    assert front(defend(table, invest=10**15).plans) == [(0, 4)]
    assert "For a price of 1,000,000,000,000,001," in str(defend(table, invest=10**15 + 1))


def test_money_that_nothing_can_use_is_not_searched():
    table = "add_replica,A,,1e12\nprotect,C,D,0.01\n"  # A has a replica already.
    defence = defend(table, invest=2e12, defender={"name": "optimal", "time_limit": 30})
    assert (front(defence.plans), defence.optimal) == ([(0, 4)], True)


def test_a_price_with_endless_decimals_does_not_round_the_others():
    defence = defend(f"protect,A,B,1234567.89\nprotect,B,C,{1 / 3}\n", invest=2e6)
    assert front(defence.plans) == [(0, 4), (1234567.89, 3), (pytest.approx(1234568.2233333), 2)]
    assert "prices are rounded" in defence.undefended.warnings[-1]


def test_prices_that_cannot_be_added_up_are_refused_before_any_work():
    with pytest.raises(core.InputError, match="orders of magnitude"):
        defend("protect,A,B,1e20\nprotect,B,C,0.01\n", invest=2e20, output="out")
    assert not Path("out").exists()


@pytest.mark.parametrize("price", [10**12 + 1, 3 * 10**20])
def test_huge_prices(price):
    table = f"protect,A,B,{price}\nprotect,B,C,{10**12}\n"
    both = price + 10**12
    assert front(defend(table, invest=both).plans) == [(0, 4), (price, 3), (both, 2)]
    assert front(defend(table, invest=price).plans) == [(0, 4), (price, 3)]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"price": "length", "invest": 59}, [(0, 4), (10, 3), (30, 2)]),
        ({"target": 0.6}, [(0, 4), (1, 3), (2, 2)]),
        ({"target": 0.1}, [(0, 4)]),
        ({"invest": 0}, [(0, 4)]),
        ({"invest": 1, "attack": {"name": "clsd", "protected": [["A", "B"]]}}, [(0, 3), (1, 2)]),
        ({"measures": ["add_replica"]}, [(0, 4), (1, 0)]),
        ({"measures": ["add_replica"], "candidates": ["C"], "existing": ["A"]}, [(0, 4), (1, 2)]),
    ],
)
def test_keys_shape_the_front(keys, expected):
    defence = defend(**keys)
    assert (front(defence.plans), defence.optimal) == (expected, True)


def test_a_new_link_does_not_lie_in_the_duct_of_the_one_beside_it():
    Path("ducts.csv").write_text("group,source,target\nriver,A,B\n")
    Path("new.csv").write_text("measure,source,target,price,length\nadd_link,A,B,1,12\n")
    defence = defend(measures="new.csv", attack={"name": "srlg", "groups": "ducts.csv"})
    assert front(defence.plans) == [(0, 4), (1, 3)]


def test_nothing_affordable_is_said():
    defence = defend(price="length", invest=9)
    assert front(defence.plans) == [(0, 4)]
    assert "nothing on offer" in defence.undefended.warnings[-1]


def test_a_plan_that_meets_the_target_only_when_rounded_is_explained():
    defence = defend(topology=nx.path_graph("ABC"), target=0.6667)
    assert "The plan with 1 measure falls just short, at 0.666666666667." in " ".join(
        str(defence).split()
    )


def scripted(answers):
    class Scripted(core.Defender):
        def defend(self, context, offer):
            return answers(offer)

    return Scripted


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        (lambda offer: [offer.measures], "overspent"),
        (lambda offer: setattr(offer, "money", 99) or [offer.measures], "read-only"),
        (lambda offer: [[core.Measure("protect", (0, 1), 0)]], "not among"),
        (lambda offer: [[offer.measures[0]] * 2], "twice"),
        (lambda offer: offer.measures, "as a plan"),
        (lambda offer: None, "returned None"),
        (lambda offer: 1 / 0, "ZeroDivisionError"),
        (lambda offer: [core.Bound(2, 4), offer.measures[:1]], "gave Bound"),
        (lambda offer: [core.Bound(2, 5)], "gave Bound"),
        (lambda offer: [core.Bound(2, 10**30)], "no damage exceeds 5"),
        (lambda offer: [core.Bound(2, 0.5)], "whole numbers"),
        (lambda offer: offer.attack(offer.measures[:1]) and [core.Bound(10**30, 4)], "gave Bound"),
        (lambda offer: offer.save({"seen": [{1}]}), "Python objects as 'seen'"),
    ],
)
def test_a_faulty_defender_is_named_and_leaves_no_result(answers, cause):
    with pytest.raises(core.PluginError, match=f"defender plugin 'scripted'.*{cause}"):
        defend(defender=scripted(answers), invest=2, output="out")
    assert not Path("out/result.json").exists()
    assert not stored()["complete"]


def test_the_corrected_command_takes_the_folder_of_a_failed_defence():
    with pytest.raises(core.PluginError):
        defend(defenders=["optimal", scripted(lambda offer: 1 / 0)], output="out")
    assert (prices(), stored()["complete"]) == ([0, 1, 2, 3, 4], True)
    defend(invest=1, output="out")
    assert prices() == [0, 1]
    assert not Path("out/comparison.csv").exists()


@pytest.mark.parametrize("order", [1, -1])
def test_one_defenders_plan_refutes_anothers_bound(order):
    liar = scripted(lambda offer: [core.Bound(offer.money, 4)])
    with pytest.raises(core.PluginError, match=r"'scripted' gave Bound.*price 1 has the damage 3"):
        defend(defenders=[liar, "most_cut"][::order], output="out")
    assert not any(front["complete"] for front in (stored(), *stored()["rivals"]))


def test_an_attacker_that_only_claims_to_be_exact_proves_nothing():
    class Timid(core.Attacker):
        exact = any_threat = True

        def attack(self, context, replicas, p):
            return core.Attack(links=[] if context.threat.protected else [0], optimal=True)

    with pytest.raises(core.PluginError, match="attack=timid is not exact"):
        defend(attack=Timid, invest=1, output="out")
    assert not any(plan["optimal"] for plan in stored()["plans"])


@pytest.mark.parametrize("answer", [core.Bound(0, 0), []])
def test_the_time_limit_ends_a_defender_that_never_would(monkeypatch, answer):
    monkeypatch.setattr("core.analyses.defence.job._GRACE_SECONDS", 0)
    endless = scripted(lambda offer: itertools.repeat(answer))
    assert "time_limit=0 stopped" in defend(defender=endless(time_limit=0)).undefended.warnings[-1]


def test_the_finding_names_a_budget_at_which_the_plan_helps():
    keys = {"topology": nx.cycle_graph("ABCD"), "p_max": 2, "measures": "offer.csv"}
    keys["topology"].add_edge("C", "E")
    Path("offer.csv").write_text(HEAD + "protect,C,E,1\n")
    said = " ".join(str(defend(**keys)).split())
    assert "With 1 cut, the worst attack then disconnects 0 nodes, against 1 now." in said
    nx.set_node_attributes(keys["topology"], dict(zip("ABCDE", [1, 1, 1, 1, 4], strict=True)), "w")
    said = " ".join(str(defend(**keys, weight="w")).split())
    assert "disconnects 0.0% of the weight, against 50.0% now." in said


def test_a_users_object_is_used_itself():
    class Keeps(core.Defender):
        def defend(self, context, offer):
            self.seen = len(offer.measures)
            yield offer.measures[:1]

    defence = defend(defender=(keeps := Keeps()))
    assert (keeps.seen, front(defence.plans), defence.optimal) == (4, [(0, 4), (1, 3)], False)


def test_each_rule_buys_what_it_says():
    def last(**keys):
        return defend(**keys).plans[-1]

    assert last(defender="most_cut", invest=2).protect == (("A", "B"), ("B", "C"))
    assert last(defender="most_cut", attack="nodes", invest=2).protect == ("B", "C")
    middle = {"placement": {"name": "fixed", "nodes": ["C"]}, "defender": "betweenness"}
    assert last(**middle, invest=2).protect == (("B", "C"), ("C", "D"))
    assert last(**middle, invest=3, attack="nodes").protect == ("B", "D")
    Path("new.csv").write_text(
        "measure,source,target,price,length\nadd_link,A,D,1,5\nadd_link,A,E,1,9\n"
    )
    assert last(defender="least_degree", measures="new.csv", invest=1).add_link == (("A", "E"),)


def test_a_rule_with_nothing_to_buy_lets_the_others_go_on():
    defence = defend(defenders=["least_degree", "most_cut"], target=0.6)
    assert [len(plans) for plans in defence.by_defender.values()] == [1, 3]
    assert "least_degree has no plan" in defence.undefended.warnings[-1]


@pytest.mark.parametrize("attack", HEURISTICS)
def test_a_heuristic_passes_over_protected_links_and_proves_nothing(attack):
    defence = defend(attack=attack, p_min=4, p_max=4, defenders=["optimal", "greedy", "most_cut"])
    for plans in defence.by_defender.values():
        assert front(plans) == [(price, 4 - price) for price in range(5)]
        assert not any(plan.optimal or plan.bound for plan in plans)


def test_mincut_finds_the_cut_that_protection_leaves():
    defence = core.defend(attack="mincut", defender="most_cut", invest=3)
    plan = defence.plans[-1]
    exact = core.run(
        placement={"name": "fixed", "nodes": defence.replicas},
        attack={"name": "clsd", "protected": plan.protect},
    )
    assert plan.protect
    assert 0 <= plan.mu_aca - exact.placements[0].mu_aca < 0.01


@pytest.mark.parametrize("key", ["defender", "defenders"])
def test_a_comparison_takes_shared_and_own_options(cli, key):
    options = ["defender.time_limit=50", "defender.by=hops", "defender.most_cut.time_limit=9"]
    done = cli("defend", *WORDS, "invest=2", f"{key}=[betweenness,optimal,most_cut]", *options)
    assert done.status == 0, done.err
    rows = csv.DictReader(Path("out/comparison.csv").read_text("utf-8-sig").splitlines())
    shares = {row["defender"]: float(row["share_of_optimal"]) for row in rows}
    assert shares == {"optimal": 1, "betweenness": 0, "most_cut": 1}
    config = {d["name"]: d for d in core.load_defence("out").undefended.config["defenders"]}
    assert config["betweenness"] == {"name": "betweenness", "time_limit": 50, "by": "hops"}
    assert config["most_cut"]["time_limit"] == 9


def test_what_is_stored_is_what_was_returned():
    defence = defend(measures=["protect", "add_replica"], candidates=["A", "C"], output="out")
    loaded = core.load_defence("out")
    assert (loaded.plans, loaded.optimal) == (defence.plans, True)
    assert loaded.frame().equals(defence.frame())
    data = stored()
    assert (data["format"], data["replicas"]) == (1, ["A"])
    assert (
        data["plans"][2].items()
        >= {
            "price": 2,
            "mu_aca": 0.8,
            "optimal": True,
            "protect": [["C", "D"]],
            "add_link": [],
            "add_replica": ["C"],
            "disconnected": [1],
        }.items()
    )


def test_run_and_defend_overwrite_each_other_only_when_told(cli):
    assert cli("defend", *WORDS, "defenders=[optimal,random]").status == 0
    assert cli("run", *WORDS).status == 2
    assert cli("run", *WORDS, "overwrite=true").status == 0
    assert not {"plans.json", "plans.csv", "comparison.csv"} & {
        p.name for p in Path("out").iterdir()
    }
    with pytest.raises(core.InputError):
        core.load_defence("out")
    assert cli("defend", *WORDS).status == 2
    assert cli("defend", *WORDS, "overwrite=true").status == 0
    assert len(core.load_defence("out").plans) == 5


def test_a_users_own_plans_csv_is_not_overwritten():
    Path("plans.csv").write_text(HEAD + "protect,A,B,1\n")
    with pytest.raises(core.InputError, match="already holds plans"):
        defend(measures="plans.csv", output=".")


@pytest.mark.parametrize("defender", ["defender=most_cut", "defenders=[optimal,betweenness]"])
def test_the_stored_configuration_runs_again(cli, defender):
    assert cli("defend", *WORDS, defender, "invest=2").status == 0
    done = cli("defend", "--config-path", Path("out").absolute(), "output=again")
    assert done.status == 0, done.err
    assert core.load_defence("again").by_defender == core.load_defence("out").by_defender


SLOW = """
import os, time, core

class Slow(core.Defender):
    def defend(self, context, offer):
        yield offer.measures[:1]
        while os.path.exists("wait") and offer.seconds_left() > 0:
            time.sleep(0.02)
        if offer.seconds_left() > 0:
            yield offer.measures[:2]
"""


@pytest.fixture
def slow():
    Path("slow.py").write_text(SLOW)
    Path("wait").touch()
    return ["defend", *WORDS, "plugins=[slow.py]", "defender=slow"]


def prices(folder="out"):
    return [plan["price"] for plan in stored(folder)["plans"]]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_keeps_the_plans_and_resume_goes_on(cli, slow, number):
    process = processes.start(*slow)
    try:
        processes.wait_for(lambda: Path("out/plans.json").exists() and len(prices()) == 2)
    finally:
        process.send_signal(number)
        process.communicate()
    assert (prices(), stored()["stopped"]) == ([0, 1], True)
    Path("wait").unlink()
    assert cli("resume", "out").status == 0
    assert (prices(), stored()["stopped"]) == ([0, 1, 2], False)


@pytest.mark.parametrize(("sweep", "folder"), [([], "out"), (["-m", "invest=2,3"], "out/1")])
def test_resume_goes_on_after_the_time_limit(cli, slow, sweep, folder):
    done = cli(*slow, "defender.time_limit=1", *sweep)
    assert (done.status, prices(folder), stored(folder)["stopped"]) == (0, [0, 1], True)
    assert "resume" in done.err
    Path("wait").unlink()
    assert cli("resume", "out").status == 0
    assert (prices(folder), stored(folder)["stopped"]) == ([0, 1, 2], False)
    assert "finished already" in cli("resume", "out").out


def test_a_defence_is_logged_once(cli):
    cli("defend", *WORDS, "invest=2")
    assert "Logged 1 run" in cli("log", "out").out
    assert "already there" in cli("log", "out").out
    client, (run,) = processes.logged_runs()
    assert (run.data.metrics["best/mu_aca"], run.data.tags["optimal"].lower()) == (0.6, "true")
    assert "plans.json" in [file.path for file in client.list_artifacts(run.info.run_id)]
