from datetime import datetime

import numpy as np
import openpyxl
import pytest

from cosim.errors import InputError
from cosim.inputs.clock import Clock
from cosim.inputs.request_file import HEADINGS
from cosim.inputs.requests import Request
from cosim.study.programme import Offer, inside, read_programme, settled
from cosim.study.schema import DemandResponseSettings, RequestSettings
from cosim.study.system import read_inputs

HEADER = "name,start,end,limit_kwh,reward\n"
FIRST = "R1,2018-01-15 17:50,2018-01-15 18:40,12.5,3.6\n"
SECOND = "R2,2018-01-16 05:40,2018-01-16 06:40,8,4\n"
R1 = Request(
    "R1", datetime(2018, 1, 15, 17, 50), datetime(2018, 1, 15, 18, 40), 12.5, 3.6, datetime(2018, 1, 14, 17, 50)
)
LISTED = {"name": "A", "start": "2018-01-15T18:00", "end": "2018-01-15T19:00", "limit_kwh": 1, "reward": 1}


def programme(**settings):
    return read_programme(DemandResponseSettings(**settings), 1, 600)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **settings):
        (tmp_path / "requests.csv").write_text(text, encoding=encoding)
        return programme(file=str(tmp_path / "requests.csv"), **settings)

    return read


def test_the_headings_are_the_study_files_keys():
    assert set(HEADINGS) == set(RequestSettings.model_fields)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + FIRST,
        "Requests for January\n\n" + HEADER + "# agreed by phone\n" + FIRST + ",,,,\n" + HEADER,
        "NAME;Start;End;Limit (kWh);Reward\nR1;15.01.2018 17:50;15.01.2018 18:40;12,5;3,60 €\n",
        "reward\tend\tstart\tlimit kwh\tname\tkind\n3.6\t1/15/2018 6:40 PM\t1/15/2018 5:50 PM\t12.5\tR1\tAt most\n",
        HEADER + "R1,2018-01-15T16:50Z,2018-01-15T19:40+02:00,12.5,3.6\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_spellings_of_one_request(read, text, encoding):
    assert read(text, encoding) == (Offer(R1, None),)


def test_a_workbook_with_numbers_for_names(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Name", "Start", "End", "Limit_share", "Reward", "Kind", "Announced"])
    book.active.append([7, R1.start, R1.end, 0.5, 3.6, "at_least", datetime(2018, 1, 15, 9)])
    book.save(tmp_path / "requests.xlsx")
    expected = Request("7", R1.start, R1.end, 0, 3.6, datetime(2018, 1, 15, 9), at_least=True)
    assert programme(file=str(tmp_path / "requests.xlsx"), reference="mpc") == (Offer(expected, 0.5),)


def test_a_studys_file_is_added_to_its_own_requests_in_order_of_time(small_study, tmp_path):
    (tmp_path / "more.csv").write_text("start,end,limit_kwh,reward\n2018-01-15 08:00,2018-01-15 09:00,1,1\n")
    offers = read_inputs(small_study({"demand_response.file": tmp_path / "more.csv"})).offers
    assert [offer.request.name for offer in offers] == ["request 4", "R1", "R2", "R3"]


def test_summer_time_becomes_standard_time(read):
    (offer,) = read(HEADER + "R,2018-07-16 15:00,2018-07-16 16:00,1,1\n", timezone="Europe/Rome")
    assert (offer.request.start, offer.request.end) == (datetime(2018, 7, 16, 14), datetime(2018, 7, 16, 15))


def test_the_order_of_day_and_month_is_never_guessed(read):
    text = HEADER + "A,01/02/2018 10:00,01/02/2018 11:00,1,1\nB,01/03/2018 10:00,01/03/2018 11:00,1,1\n"
    with pytest.raises(InputError, match=r"line 2.*ambiguous.*demand_response\.date_order"):
        read(text)
    assert read(text, date_order="dmy")[1].request.start == datetime(2018, 3, 1, 10)
    assert read(text, date_order="mdy")[1].request.start == datetime(2018, 1, 3, 10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,start,end,limit_kw,reward\n" + FIRST, "line 1: unknown heading 'limit_kw'. Did you mean limit_kwh"),
        ("name,start,end,Start,reward\n" + FIRST, "line 1: has the heading start twice"),
        ("name,start,end,limit_kwh\n", "line 1: has no heading reward"),
        (FIRST + SECOND, "line 1: has no headings"),
        ("All times UTC\n" + HEADER + FIRST, "Set demand_response.timezone"),
        (HEADER + "R0,tomorrow,2018-01-14 18:40,1,1\n" + FIRST, "line 2, under 'start': found 'tomorrow'"),
        (HEADER + FIRST + "R2,,2018-01-16 06:40,8,4\n", r"'R2' \(.*line 3\) has no start"),
        (HEADER + FIRST + "Total,,,12.5,3.6\n", r"'Total' \(.*line 3\) has no start"),
        (HEADER + FIRST + "#2" + SECOND[2:], "line 3: starts with #"),
        (HEADER + FIRST.replace("12.5", "12,5"), "line 2: has a field with no heading"),
        ("start,end,limit_kwh,reward,name\n2018-01-15 17:50,2018-01-15 18:40,10,3,6,\n", "field with no heading"),
        (HEADER + FIRST.replace("12.5", "lots"), "line 2, under 'limit_kwh': found 'lots'"),
        (HEADER + FIRST.replace("12.5", ""), r"'R1' \(.*line 2\) needs one of limit_kwh and limit_share"),
        (HEADER + FIRST.replace("3.6", "-3.6"), r"'R1' \(.*line 2\) has the reward -3.6"),
        (HEADER + FIRST.replace("18:40", "17:00"), r"'R1' \(.*line 2\) ends at .* not after its start"),
        (HEADER + FIRST.replace("18:40", "18:45"), "18:45:00, between the 10-minute meter readings"),
        (HEADER[:-1] + ",kind\n" + FIRST[:-1] + ",less\n", r"line 2\) has the kind 'less'.*at_most"),
        (HEADER + FIRST + SECOND.replace("R2", "R1"), r"line 2\) and 'R1' \(.*line 3\) have the same name"),
        (HEADER + FIRST + FIRST.replace("R1", "R2"), r"'R1' \(.*line 2\) and 'R2' \(.*line 3\) overlap"),
    ],
)
def test_a_bad_table_is_refused_by_name_and_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_row_may_not_overlap_a_listed_request(read):
    with pytest.raises(InputError, match=r"'R1' \(.*line 2\) and 'A' overlap, from 2018-01-15 18:00 to .* 18:40"):
        read(HEADER + FIRST, requests=[LISTED])


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({"announced": "2018-01-15T18:10"}, {}, "'A' is announced .* after its start"),
        ({"limit_share": 0.5}, {}, "'A' needs one of"),
        ({"limit_share": 0.5, "limit_kwh": None}, {}, "demand_response.reference must name"),
        ({"start": "2018-10-28T02:30"}, {"timezone": "Europe/Rome"}, "clock change skips or repeats"),
        ({"start": "2018-03-25T02:30"}, {"timezone": "Europe/Rome"}, "clock change skips or repeats"),
        ({}, {"timezone": "Mars"}, "demand_response.timezone is 'Mars'"),
    ],
)
def test_a_bad_listed_request_is_refused(change, settings, message):
    with pytest.raises(InputError, match=message):
        programme(requests=[LISTED | change], **settings)


def test_requests_may_touch_and_those_outside_the_run_are_left_out():
    offers = programme(
        requests=[LISTED, LISTED | {"name": "B", "start": "2018-01-15T19:00", "end": "2018-01-16T01:00"}]
    )
    assert inside(offers, Clock(datetime(2018, 1, 15), 600, 144)) == offers[:1]


def test_a_share_is_of_what_the_reference_bought_in_the_window():
    (offer,) = programme(requests=[LISTED | {"limit_kwh": None, "limit_share": 0.5}], reference="mpc")
    request = settled(offer, np.arange(144.0), Clock(datetime(2018, 1, 15), 600, 144))
    assert request.limit_kwh == 0.5 * sum(range(108, 114))
