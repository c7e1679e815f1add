"""The Nevada chart, as people keep it."""

from datetime import date

import openpyxl
import pandas as pd
import pytest

import sysrel
from sysrel.formats.records.reader import read_records, records_table

LIVES = {
    "time": [1, 2, 3, 1, 1, 3, 2, 1],
    "status": ["failed_by"] * 5 + ["running"] * 3,
    "since": [None, 1, 2, None, None, None, None, None],
    "count": [1, 2, 3, 4, 5, 94, 1196, 45],
}
BODY = "{},100,1,2,3\n{},1200,,4,\n{},50,,,5\n"
CHART = "Shipped in,Units,2025-01,2025-02,2025-03\n" + BODY.format("2025-01", "2025-02", "2025-03")


@pytest.mark.parametrize(
    "text",
    [
        CHART,
        "Month,Quantity,Jul,Aug,Sep\n" + BODY.format("Jun", "Jul", "Aug"),
        "Month,Total shipped,Dec-24,Jan-25,Feb-25\n" + BODY.format("Dec-24", "Jan-25", "Feb-25"),
        "lot,n,1,2,3\n" + BODY.format(101, 105, 230),
        ",,Q4 2024,Q1 2025,Q2 2025\n" + BODY.format("2024-Q4", "2025-Q1", "2025-Q2"),
        "Date,Qty,1/2/2025,1/3/2025,1/4/2025\n" + BODY.format("1/2/2025", "1/3/2025", "1/4/2025"),
        "Monat,Stück,Sep,Okt,Nov\n" + BODY.format("Sep", "Okt", "Nov"),
        "Returns of model X\n\n,,Month of return\n" + CHART + "\nSource: service desk\n2025-04\n",
        "Model,Month,Units,Jan,Feb,Mar,Remarks\n"
        + BODY.format("X,Jan", "X,Feb", "X,Mar")[:-1]
        + ",late",
        CHART + "Total,1350,1,6,8\n",
        CHART + ",1350,1,6,8\n",
        "m,n,M1,M2,M3,Total returns\nAll,1350,1,6,8,15\na,100,1,2,3,6\nb,1200,,4,,4\nc,50,,,5,5\n",
        "m,n,M1,M2,M3,\na,100,1,2,3,6\nb,1200,,4,,4\nc,50,,,5,5\n",
        'm,n,M1,M2,M3\na,100,1,2,3\nb,"1,200",0,4,0\nc,50,-,\u2013,5\n',
        "m;n;M1;M2;M3\na;100;1;2;3\nb;1.200;;4\nc;50;;;5\n",
    ],
)
def test_each_return_is_an_interval_and_the_rest_run_on(text, columns, read):
    assert columns(text, layout="nevada") == LIVES
    assert read(text, layout="nevada").warnings == ()


def test_a_workbook_and_a_pivot_table_are_read(tmp_path, skid):
    months, book = [date(2025, month, 1) for month in (1, 2, 3)], openpyxl.Workbook()
    rows = [[100, 1, 2, 3], [1200, None, 4, None], [50, None, None, 5]]
    book.active.append(["Returns by month"])
    book.active.append([None, "Shipped", *months])
    for month, row in zip(months, rows, strict=True):
        book.active.append([month, *row])
    book.active.append(["Grand total", 1350, 1, 6, 8])
    book.save(tmp_path / "chart.xlsx")
    frame = pd.DataFrame(rows, pd.Index(months, name="month"), ["shipped", *months])
    for source in (tmp_path / "chart.xlsx", frame):
        records = read_records(source, {"layout": "nevada"}, skid)
        assert records_table(records.lives) == LIVES
        assert records.lives.labels[-1] == "2025-03-01"


def test_returns_are_followed_only_as_far_as_they_are_recorded(columns, read):
    text = "m,n,M1,M2,M3\na,100,20,,\nb,100,,30,\nc,100,,,10\n"
    assert "set observed_to = 1" in read(text, layout="nevada").warnings[0]
    found = columns(text, layout="nevada", observed_to=1)
    assert (found["time"], found["count"]) == ([1] * 6, [20, 30, 10, 80, 70, 90])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            CHART.replace("50,,,5", "50,,2,5"),
            "field.csv:4: shipment '2025-03' has returns in '2025-02', before",
        ),
        ("m,n,M1,M2,M3\na,100,1,2,3\nb,100,4,2,\nc,50,5,,\n", "if the columns are ages"),
        (CHART.replace(",50,", ",4,"), "field.csv:4: shipment '2025-03' has 5 returns of only 4"),
        (CHART.replace(",50,", ",,"), "field.csv:4: the number shipped is empty"),
        (CHART.replace(",,4,", ",,-4,"), "field.csv:3: '-4' in column '2025-02'"),
        (CHART.replace(",,4,", ",,0.5,"), "is not a number of units"),
        (CHART.replace("\n2025-03", "\n2025-04"), "'2025-04' follows '2025-02'"),
        (CHART.replace(",2025-03", ",2025-05"), "period '2025-05' follows '2025-02'"),
        (CHART + "2025-04,10\n2025-05,10\n", "field.csv:6: this shipment starts after"),
        ("m,n,Jan,Feb,Left\nJan,100,1,2,97\nFeb,50,,4,46\n", 'ignore = ["Left"]'),
        (CHART.partition("\n")[2], "no row of headers"),
        ("month,shipped\nJan,100\n", "three columns"),
    ],
)
def test_a_chart_that_cannot_be_is_refused(text, words, refusal):
    assert words in refusal(text, layout="nevada")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("m,n,Jan,Feb,Mar\nJan,100,1,2,\nFeb,50,,4,\n", "'Mar' is all blank"),
        ("m,n,Apr,May\nJan,100,1,2\nFeb,50,,4\n", "'Apr' is read as the first of shipment 'Jan'"),
    ],
)
def test_a_doubtful_chart_gets_a_warning(text, words, read):
    assert words in read(text, layout="nevada").warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        CHART,
        "months,quantity,1,2,3\n" + BODY.format(1, 2, 3),
        "time,count,a,b,c\n" + BODY.format(1, 2, 3),
    ],
)
def test_a_chart_is_never_read_as_lives(text, refusal):
    assert 'set layout = "nevada"' in refusal(text)


def test_the_charts_period_must_be_the_models_unit(refusal):
    model = sysrel.build_model(types={"unit": {"lifetime": "weibull"}}, time_unit="h")
    assert "ages are in months" in refusal(CHART, model, layout="nevada")


@pytest.mark.parametrize("header", ["% returned", "Return rate"])
def test_a_column_of_rates_is_passed_over(write, header):
    text = f"Ship,Units,Jan,Feb,{header}\nJan,100,1,3,0.04\nFeb,200,,2,0.01\n"
    data = {"file": write("chart.csv", text), "layout": "nevada"}
    lives = sysrel.build_model(types={"unit": {"lifetime": "weibull"}}, data=data).lives
    assert sorted(lives.count.tolist()) == [1, 2, 3, 96, 198]
