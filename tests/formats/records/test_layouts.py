"""Other programs' layouts, and dates in place of ages."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from sysrel.formats.records.reader import read_records, records_table

ALL_KINDS = {
    "time": [5, 7, 3, 6],
    "status": ["failed", "running", "failed_by", "failed_by"],
    "since": [None, None, None, 2],
}
LATE_ENTRY = {"time": [5, 7], "status": ["failed", "running"], "entry": [1, None]}
RIGHT_CENSORED = {"time": [5, 7], "status": ["failed", "running"]}
COUNTED = {**RIGHT_CENSORED, "count": [2, 30]}


@pytest.mark.parametrize(
    ("layout", "text", "expected"),
    [
        (None, "since,time,status\n,5,F\n7,7,Right\n3,3,Left\n2,6,Interval\n", ALL_KINDS),
        (None, "lower,upper\n5,5\n7,Inf\n0,3\n2,6\n", ALL_KINDS),
        ("surv", '"","time","status"\n"1",5,1\n"2",7,0\n', RIGHT_CENSORED),
        ("surv", "time,status\n5,2\n7,1\n", RIGHT_CENSORED),
        ("surv", "time,event\n5,TRUE\n7,FALSE\n", RIGHT_CENSORED),
        ("surv", "start,stop,event\n1,5,1\n0,7,0\n", LATE_ENTRY),
        ("surv", "time,time2,event\n1,5,1\n0,7,0\n", LATE_ENTRY),
        ("surv", "time,time2\n5,5\n7,NA\nNA,3\n2,6\n", ALL_KINDS),
        ("surv", "time,time2,event\n5,NA,1\n7,NA,0\n3,NA,2\n2,6,3\n", ALL_KINDS),
        ("surv", "time1,time2,status\n5,1,1\n7,1,0\n3,1,2\n2,6,3\n", ALL_KINDS),
        ("lifelines", "T,E\n5,1\n7,0\n", RIGHT_CENSORED),
        ("lifelines", "durations,event_observed,weights\n5,True,2\n7,False,30\n", COUNTED),
        ("lifelines", "duration,observed,entry\n5,1,1\n7,0,0\n", LATE_ENTRY),
        ("lifelines", "lower_bound,upper_bound,E\n5,5,1\n7,inf,0\n0,3,0\n2,6,0\n", ALL_KINDS),
        ("surpyval", "x,c,n\n5,0,2\n7,1,30\n", COUNTED),
        ("surpyval", 'x,c\n5,0\n7,1\n3,-1\n"[2, 6]",2\n', ALL_KINDS),
        ("surpyval", "xl,xr,c\n5,5,0\n7,7,1\n3,3,-1\n2,6,2\n", ALL_KINDS),
        ("surpyval", "x,c,t\n5,0,[1. inf]\n7,1,[-inf inf]\n", LATE_ENTRY),
        ("surpyval", "x,c,tl,tr\n5,0,1,inf\n7,1,-inf,inf\n", LATE_ENTRY),
        ("surpyval", "time,status\n5,0\n7,1\n", RIGHT_CENSORED),
        ("minitab", "Start,End\n5,5\n7,*\n*,3\n2,6\n", ALL_KINDS),
        ("minitab", "Start\tEnd\tFrequency\n5\t5\t2\n7\t*\t30\n", COUNTED),
        ("minitab", "Months,Censor\n5,F\n7,C\n", RIGHT_CENSORED),
        ("minitab", "Time,Censor\n5,1\n7,0\n", RIGHT_CENSORED),
        ("jmp", "Start Time,End Time\n5,5\n7,.\n,3\n2,6\n", ALL_KINDS),
        ("jmp", "Time,Censor,Freq\n5,0,2\n7,1,30\n", COUNTED),
        (None, "Number in State,State F or S,State End Time (hr)\n2,F,5\n30,S,7\n", COUNTED),
        (
            "weibull++",
            "Last Inspected,State (F or S),State End Time\n5,F,5\n7,S,7\n0,F,3\n2,F,6\n",
            ALL_KINDS,
        ),
    ],
)
def test_layout(layout, text, expected, columns):
    assert columns(text, layout=layout) == expected


def test_right_truncation_is_read(columns):
    found = columns("x,c,tl,tr\n5,0,0,inf\n5,0,1,9\n", layout="surpyval")
    assert (found["entry"], found["truncated_at"]) == ([None, 1], [None, 9])


DATED = {"time": [31, 366], "status": ["failed", "running"]}


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("installed,failed_on,last_seen\n2020-01-01,2020-02-01,\n2020-01-01,,2021-01-01\n", {}),
        ("installed,failed,last seen\n20200101,2020-02-01,\n2020/1/1,,1 Jan 2021\n", {}),
        ("Install date;End date;Status\n15.01.2020;15.02.2020;F\n1.1.2020;1.1.2021;S\n", {}),
        ("installed,last seen,status\n1/15/2020,2/15/2020,F\n1/1/20,1/1/21 12:00 AM,S\n", {}),
        (
            "installed,last seen,event\n1/1/2020,1/2/2020,1\n1/1/2020,1/1/2021,0\n",
            {"date_order": "dmy"},
        ),
        (
            "installed,failure date\n2020-01-01,2020-02-01\n2020-01-01,\n",
            {"last_seen": date(2021, 1, 1)},
        ),
        (
            "in,out,status\n2020-01-01,2020-02-01,F\n2020-01-01,2021-01-01,S\n",
            {"columns": {"installed": "in", "time": "out"}},
        ),
        ("age,installed,failure date\n31,2020-01-01,2020-02-01\n366,2020-01-01,\n", {}),
    ],
)
def test_dates_give_ages_in_days(text, settings, columns):
    assert columns(text, **settings) == DATED


def test_dates_give_ages_in_the_models_unit(skid):
    dates = {
        "installed": ["2020-01-01"],
        "entry": ["2020-01-02"],
        "failed_on": ["2020-01-03 06:00"],
    }
    frame = pd.DataFrame(dates).apply(pd.to_datetime)
    table = records_table(read_records(frame, {}, replace(skid, time_unit="h")).lives)
    assert (table["time"], table["entry"]) == ([54], [24])


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("installed,failed_on\n01/02/2020,03/04/2021\n", "date_order"),
        ("installed,failed_on\n13/02/2020,03/14/2021\n", "field.csv:2: '03/14/2021' is not a date"),
        ("installed,failed_on\n2020-01-01,2020-02-30\n", "not a date"),
        ("installed,failed_on\n2020-01-01,2019-01-01\n", "before it was installed"),
        ("installed,failed_on\n2020-01-01,\n", "last_seen ="),
        ("installed,last_seen\n2020-01-01,2021-01-01\n", "which units failed"),
        ("installed,failed_on\n43835,44000\n", "format the cell as a date"),
        ("time\n2020-01-01\n", "installed ="),
    ],
)
def test_doubtful_dates_are_refused(text, says, refusal):
    assert says in refusal(text)


def test_dates_cannot_give_a_distance(refusal, skid):
    text = "installed,failed_on\n2020-01-01,2021-01-01\n"
    assert "time_unit" in refusal(text, replace(skid, time_unit="km"))
