"""Tables of quotes as people write them."""

import csv
from pathlib import Path

import openpyxl
import pytest

import core
from core.analyses.defence.quotes import read_quotes
from core.reading.keys import Reading

HEAD = "measure,source,target,price"


@pytest.fixture(autouse=True)
def _network():
    Path("net.csv").write_text("source,target,length\nA,B,1\nB,C,2\nC,3,2\n")


def read(text=None, name="offer.csv", **keys):
    if text is not None:
        Path(name).write_text(text.replace("/ ", "\n") + "\n", encoding="utf-8")
    return read_quotes(Path(name), Reading(**keys), core.load_topology("net.csv"), print)


def priced(*prices, header="price", delimiter=",", **keys):
    with Path("offer.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [("protect", "A", "B", price) for price in prices]
        csv.writer(file, delimiter=delimiter).writerows([("measure", "from", "to", header), *rows])
    return read(**keys)


@pytest.mark.parametrize("decimal", ["auto", "point", "comma"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_price_that_shows_its_mark_is_read_whatever_the_keys(delimiter, decimal):
    for text, currency in {
        "$1,200.00": "$",
        "$1,200": "$",
        "US$ 1200": "USD",
        "1.200,00 €": "EUR",
        "1\u202f200,00\xa0€": "EUR",
        "1200EUR": "EUR",
        "EUR 1 200": "EUR",
        "CHF 1'200": "CHF",
        "Fr. 1’200.–": "CHF",
        "1 200 zł": "PLN",
        "1200": "",
    }.items():
        (quote,) = priced(text, delimiter=delimiter, decimal=decimal)
        assert (quote.price, quote.currency) == (1200, currency), text


@pytest.mark.parametrize("header", ["Price (USD)", "price_usd", "Cost in USD"])
def test_the_header_names_the_currency(header):
    assert priced("$5", header=header)[0].currency == "USD"


@pytest.mark.parametrize(
    "header", ["Price [USD/month]", "Price (USD per Month)", "Cost ($ / month)"]
)
def test_a_recurring_price_keeps_its_period(header):
    assert priced("USD 5", header=header)[0].currency == "USD/month"


@pytest.mark.parametrize(
    ("header", "second"), [("price", "USD/year"), ("price", "USD"), ("price (USD/yr)", "USD/month")]
)
def test_prices_for_two_periods_are_refused(header, second):
    rows = "measure,source,target,{},currency\nprotect,A,B,5,USD/month\nprotect,B,C,5,{}"
    with pytest.raises(core.InputError, match="not for the same period"):
        read(rows.format(header, second))
    assert read(rows.format("price", "USD per mo"))[0].currency == "USD/month"


@pytest.mark.parametrize("delimiter", ",;")
@pytest.mark.parametrize(("text", "key"), [("1.200 €", "comma"), ("EUR 1,200", "point")])
def test_an_ambiguous_price_is_refused_and_the_cure_works(text, key, delimiter):
    with pytest.raises(core.InputError, match=r"line 3: .* Set decimal=comma or decimal=point"):
        priced("950", text, delimiter=delimiter)
    assert [q.price for q in priced("950", text, delimiter=delimiter, decimal=key)] == [950, 1200]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            f"{HEAD}/ protect,A,B,$5/ protect,B,C,5 €",
            r"line 3: this is in €, and .*line 2 is in \$",
        ),
        (f"{HEAD} (EUR)/ protect,A,B,£5", "line 2: this is in £"),
        (f"{HEAD}/ ,,,CHF/ protect,A,B,5 EUR", "line 3: this is in EUR"),
        (f"{HEAD},currency/ protect,A,B,5,USD/ protect,B,C,5,CAD", "line 3: this is in CAD"),
        (f"{HEAD}/ protect,A,B,1.2k", "line 2: .* in full"),
        (f"{HEAD}/ protect,A,B,$1.2M", "line 2: .* in full"),
        (f"{HEAD}/ protect,A,B,1.2 Mio €", "line 2: .* in full"),
        (f"{HEAD}/ protect,A,B,k€ 12", "line 2: .* not a finite number"),
        (f"{HEAD}/ protect,A,B,-$5", "line 2: .* not positive"),
        (f"{HEAD} (EUR/km)/ protect,A,B,5", "line 1: .* not the full amounts"),
        (f"{HEAD},vendor/ protect,A,B,5,x/ protect,B,C,,Total", "line 3: the price is empty"),
        (f"{HEAD}/ protect,A,B,1/ protect,B,C,2/ ,,,4", "line 4: the measure is empty"),
        (f"{HEAD},length/ ,,,,furlong/ add_link,A,C,1,2", "line 2: 'furlong' is no unit"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(core.InputError, match=message):
        read(text)


@pytest.mark.parametrize("total", ["Total,,,3,", ",,Sum:,€3.00,", ",,,3,", "Total,2 offers,,3,"])
@pytest.mark.parametrize("units", [",,,EUR,mi", "-,-,-,[€],(miles)", "text,name,name,EUR,mi"])
def test_titles_units_and_totals_are_no_quotes(units, total):
    rows = f"protect,A,B,1,,Total/ # new/ add_link,A,C,2,10,/ {total}"
    quotes = read(f"Budget: 2 million/ / {HEAD},length,Vendor/ {units}/ {rows}")
    assert [(q.price, q.length, q.currency, q.attributes) for q in quotes] == [
        (1, None, "EUR", {"Vendor": "Total"}),
        (2, 16.09344, "EUR", {}),
    ]


@pytest.mark.parametrize(("title", "length"), [("Lengths in metres", "2500"), ("Offer", "2500 m")])
def test_a_length_has_the_unit_of_its_cell_or_title(title, length):
    assert read(f"{title}/ {HEAD},length/ add_link,A,C,1,{length}")[0].length == 2.5


def test_a_workbooks_formats_name_the_currency():
    book = openpyxl.Workbook()
    for row in (HEAD.split(","), ["protect", "A", "B", 1.125], ["protect", "B", "C", 3]):
        book.active.append(row)
    book.active["D2"].number_format = "#,##0.00 [$€-407]"
    book.save("offer.xlsx")
    assert [(q.price, q.currency) for q in read(name="offer.xlsx")] == [(1.125, "EUR"), (3, "EUR")]
    book.active["D3"].number_format = '"$"#,##0'
    book.save("offer.xlsx")
    with pytest.raises(core.InputError, match=r"row 3: this is in \$"):
        read(name="offer.xlsx")


@pytest.mark.parametrize(
    "text",
    [
        f"{HEAD} (kEUR)/ protect,A,B,5",
        f"{HEAD} ($'000)/ protect,A,B,5",
        f"{HEAD}/ ,,,k€/ protect,A,B,5",
        f"All prices in thousands/ {HEAD}/ protect,A,B,5",
        f"{HEAD}/ protect,A,B,5/ # in EUR million",
    ],
)
def test_one_scale_for_all_prices_holds_for_invest_too(text, capsys):
    assert read(text)[0].price == 5
    assert "taken as written, and so is invest" in capsys.readouterr().out
