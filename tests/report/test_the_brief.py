"""The brief of an assessment says what the parts found, prints, and reads on a phone."""

import re

import pytest

import core
from core.analyses.assessment import words
from core.analyses.assessment.data import AssessmentData
from core.analyses.assessment.page import write_brief
from core.analyses.assessment.summary import PARTS

JARGON = re.compile(r"ACA|µ|Pareto|placement|budget p|(?<![\d.,])1 (people|towns|sites|hours|digs)")
ODD = "<img src=x onerror=alert(1)>$a^$" + "W" * 40
# Three spurs from Hub. The longest has three links, which must not crowd out the other two.
TREE = f"""source,target,length_km
Hub,A1,50
A1,A2,50
A2,A3,50
Hub,B1,80
B1,B2,80
Hub,{ODD},10
"""


def brief(folder, left_out, **results):
    """Of parts that were run one by one, so that each test knows what its brief is about."""
    parts = dict.fromkeys(PARTS) | {name: result._data for name, result in results.items()}
    commands = {name: f"fibercut {name} {'long' * 40}" for name in results}
    data = AssessmentData(**parts, left_out=left_out, own_sites=False, commands=commands)
    write_brief(data, folder / "report.html")
    return folder


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tree")
    (folder / "net.csv").write_text(TREE, encoding="utf-8")
    keys = {"topology": folder / "net.csv", "replicas": 1, "existing": ["Hub"]}
    return brief(
        folder,
        {"defence": "there are no coordinates."},
        worst=core.run(**keys, p_min=1, p_max=3),
        availability=core.availability(**keys),
        routes=core.routes(**keys),
    )


def prose(page):
    page.evaluate("document.querySelectorAll('code').forEach(code => code.remove())")
    return page.inner_text("body")


def check_the_layout(page):
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert 1 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) <= 5
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1016})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    assert page.evaluate(
        """[...document.querySelectorAll('table, img')].every(one => {
            const block = one.closest('.whole, figure');
            return getComputedStyle(block).breakInside == 'avoid' && block.offsetHeight < 1016
                && one.naturalWidth !== 0;
        })"""
    )


def test_a_spur_is_named_once_and_names_stay_text(tree, page, report):
    report(tree)
    rows = [row.locator("td").all_inner_texts() for row in page.locator("#weak tbody tr").all()]
    assert [row[2] for row in rows] == ["3 sites (43%)", "2 sites (29%)", "1 site (14%)"]
    assert rows[0][1] == "Link A1 – Hub (and 2 more on this spur)"
    assert rows[2][3] == ODD
    assert page.locator("#findings li").first.inner_text() == (
        "One cut can cut off 3 sites (43%); two cuts at once, 5 sites (71%); "
        "three cuts at once, 6 sites (86%). proven"
    )
    check_the_layout(page)


def test_sites_that_had_no_rival_are_not_called_the_safest(tmp_path, page, report):
    (tmp_path / "net.csv").write_text(TREE, encoding="utf-8")
    keys = {"topology": tmp_path / "net.csv", "replicas": 1, "existing": ["A3"]}
    report(brief(tmp_path, {}, worst=core.run(**keys, placement="pareto", p_min=1, p_max=1)))
    assert "safer" not in page.inner_text("#sites")


def test_each_section_leads_to_its_job(tree, page, report):
    report(tree)
    assert page.locator("h2").count() == 7
    for section, part in (("weak", "routes"), ("out", "availability"), ("sites", "worst")):
        assert page.locator(f"#{section} a").first.get_attribute("href") == f"{part}/report.html"
        assert page.locator(f"#{section} .more code").first.inner_text().startswith("fibercut ")
    assert "was left out" in page.inner_text("#build")  # No coordinates give a new link's length.
    text = prose(page)
    assert not JARGON.search(text)
    assert "people" not in text


def test_a_map_of_which_a_third_is_left_out_says_so_first(shared, tmp_path, page, report):
    network = core.load_topology(
        shared / "inputs/real/sierra-leone.kmz", users="geonames", reach=10
    )
    keys = {"topology": network, "replicas": 3}
    links = {"measures": "add_link", "price": "length", "invest": 50, "steps": 1}
    results = {
        "worst": core.run(**keys, attack="trench", placement="pareto", p_min=1, p_max=3),
        "availability": core.availability(**keys),
        "routes": core.routes(**keys),
        "defence": core.defend(**keys, **links, objective="downtime", p_min=1, p_max=1),
    }
    report(brief(tmp_path, {}, **results))
    assert "31% of 1,577 km" in page.inner_text("#alarm")
    assert "snap=26" in page.inner_text("#doubts")
    assert "23 towns, with about 17% of the people" in page.inner_text("#read")
    assert "estimate" in page.inner_text("#build")
    assert "measures=FILE" in page.inner_text("#build")
    check_the_layout(page)
    assert not JARGON.search(prose(page))


@pytest.mark.parametrize(
    ("minutes", "said"),
    [
        ((0.3,), "under a minute"),
        ((1,), "1 minute"),
        ((60,), "1 hour"),
        ((432,), "7.2 hours"),
        ((100, 101), "1.66 to 1.69 hours"),
    ],
)
def test_times_are_said_plainly_and_bounds_hold_as_printed(minutes, said):
    assert words.duration(*minutes) == said
