"""Dates and clocks as loggers write them, against the standard library's calendar."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cgc._diagram.document import Reading
from cgc._tables.read import read_text


def column(cells, **options):
    return read_text("t;y\n" + "".join(f"{cell};1\n" for cell in cells), Reading(**options))


def seconds(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


ORDERS = {
    "%d{0}%m{0}%y": {"day_first": True},
    "%m{0}%d{0}%y": {"day_first": False},
    "%y{0}%m{0}%d": {"year_first": True},
}


@pytest.mark.parametrize("between", [" ", ";"])
@pytest.mark.parametrize("order", ORDERS)
def test_a_record_through_midnight_shows_its_order(order, between):
    rng = random.Random(order)
    for _ in range(40):
        start = datetime(2001, 1, 1, 21, tzinfo=UTC) + timedelta(rng.randrange(9000))
        step = timedelta(minutes=rng.choice([20, 60, 150]))
        moments = [start + i * step for i in range(12)][:: rng.choice([1, -1])]
        form = order.format(rng.choice("./-")) + between + "%H:%M:%S"
        text = f"{'d;' * (between == ';')}t;y\n" + "".join(f"{m:{form}};1\n" for m in moments)
        table = read_text(text)
        assert (table.faults, table.doubts) == ({}, ()), text
        assert_array_equal(table["t"], [moment.timestamp() for moment in moments], text)


@pytest.mark.parametrize("order", ORDERS)
def test_two_digit_years_are_right_or_in_doubt_and_an_option_settles_them(order):
    rng = random.Random(order)
    for _ in range(150):
        start = datetime(2001, 1, 1, tzinfo=UTC) + timedelta(rng.randrange(9000))
        step = timedelta(rng.choice([0, 1, 1, 7, 30]))
        moments = [start + i * step for i in range(rng.choice([2, 3, 5, 20]))]
        form = order.format(rng.choice("./-"))
        cells, truth = [f"{m:{form}}" for m in moments], [m.timestamp() for m in moments]
        table = column(cells)
        said = " ".join([*table.doubts, *(fault.cause for fault in table.faults.values())])
        assert list(table["t"]) == truth or "-first" in said, cells
        table = column(cells, **ORDERS[order])
        assert (list(table["t"]), table.doubts) == (truth, ())


@pytest.mark.parametrize(
    ("cells", "last"),
    [
        (["14.06.23", "15.06.23", "16.06.23"], (2023, 6, 16)),
        (["01/10/2023", "01/11/2023", "01/12/2023", "01/01/2024"], (2024, 1, 1)),
        (["06.02.2023 23:00", "06.02.2023 23:30", "06.03.2023 00:00"], (2023, 6, 3)),
        (["31.12.70", "31.12.69", "31.12.68", "31.12.67"], (1967, 12, 31)),
        (["05-Mar-24"], (2024, 3, 5)),
        (["2024-Mar-05"], (2024, 3, 5)),
        (["2024年3月5日 10:00"], (2024, 3, 5, 10)),
        (["20200601:0130"], (2020, 6, 1, 1, 30)),
        (["20200601T013005Z"], (2020, 6, 1, 1, 30, 5)),
        (["Fri, 01 Mar 2024 10:00:00 GMT"], (2024, 3, 1, 10)),
        (["Fri Mar  1 10:00:00 CET 2024"], (2024, 3, 1, 9)),
        (["2024-03-31 01:30 CET", "2024-03-31 03:00 CEST"], (2024, 3, 31, 1)),
        (["3/13/2024 1:00 PM (EDT)"], (2024, 3, 13, 17)),
        (["2024-03-01 10:00:00 GMT+1"], (2024, 3, 1, 9)),
        (["2024-03-01 10:00:00 UTC-3:30"], (2024, 3, 1, 13, 30)),
        (["2024-03-01 10:00:00 +0100 CET"], (2024, 3, 1, 9)),
        (["2024-03-01T10:00:00+01:00[Europe/Paris]"], (2024, 3, 1, 9)),
    ],
)
def test_dates_that_leave_no_doubt(cells, last):
    table = column(cells)
    assert (table["t"][-1], table.doubts, table.faults) == (seconds(*last), (), {})


def test_a_region_through_the_hour_that_comes_twice():
    stamps = [seconds(2023, 10, 28, 23) + 1200 * i for i in range(12)]
    local = (datetime.fromtimestamp(stamp, ZoneInfo("Europe/Berlin")) for stamp in stamps)
    assert_array_equal(column(f"{m:%Y-%m-%d %H:%M} Europe/Berlin" for m in local)["t"], stamps)


@pytest.mark.parametrize(
    "text",
    [
        "d,t,half,y\n2024-03-01,12:30:00,AM,1\n2024-03-01,01:00:00,PM,2\n",
        "t,half,y\n2024-03-01 12:30,a.m.,1\n2024-03-01 1:00,p.m.,2\n",
        "d,half,t\n2024-03-01,午前,12:30\n2024-03-01,午後,1:00\n",
        "d t y\n2024-03-01 12:30:00 AM 1\n2024-03-01 01:00:00 PM 2\n",
        "t AM/PM y\n2024-03-01 12:30:00 am 1\n2024-03-01 01:00:00 pm 2\n",
        "t y\n2024-03-01 01:30:00 CET 1\n2024-03-01 14:00:00 CET 2\n",
        "t zone y\n2024-03-01 01:30:00 CET 1\n2024-03-01 14:00:00 CET 2\n",
        "t\ttz_cd\ty\n2024-02-29 19:30\tEST\t1\n2024-03-01 09:00\tEDT\t2\n",
        "d t half zone y\n2024-02-29 07:30 PM EST 1\n2024-03-01 08:00 AM EST 2\n",
        "d,t,shift\n2024-03-01,00:30,AM\n2024-03-01,13:00,AM\n",
    ],
)
def test_the_parts_of_a_time_in_columns_of_their_own(text):
    table = read_text(text)
    assert list(table["t"]) == [seconds(2024, 3, 1, 0, 30), seconds(2024, 3, 1, 13)]
    assert not table.doubts


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["59:58", "59:59", "00:00", "00:01"], [3598, 3599, 3600, 3601]),
        (
            ["20:00.5", "40:00.5", "00:00.5", "40:00.5", "00:00.5"],
            [1200.5, 2400.5, 3600.5, 6000.5, 7200.5],
        ),
        (["59:59.5", "60:00.5", "125:00.0"], [3599.5, 3600.5, 7500]),
        (["23:00:00", "1900-01-01 01:00:00", "1900-03-01"], [82800, 90000, 61 * 86400]),
        (["23:00:00", "1904-01-02 01:00:00"], [82800, 90000]),
        (
            ["0 days 23:00:00", "1 days 01:00:00", "1d 02:00:00", "2.00:00:01"],
            [82800, 90000, 93600, 172801],
        ),
        (["10:00:00:250"], [36000.25]),
        (["00:00.0", "00:01.0", "00:02.0", "00:00.0", "00:01.0"], [0, 1, 2, 0, 1]),
    ],
)
def test_clocks_run_on(cells, expected):
    table = column(cells)
    assert_allclose(table["t"], expected, rtol=1e-15)
    assert not table.doubts


def test_each_run_keeps_its_own_clock():
    table = read_text("run,t\n1,00:00.0\n1,20:00.0\n1,40:00.0\n2,00:00.0\n")
    assert list(table["t"]) == [0, 1200, 2400, 0]


@pytest.mark.parametrize(
    ("cells", "doubt"),
    [
        (["13.06.23 10:00"], "read as 2023-06-13; if not so, say --year-first"),
        (["24-03-05", "24-03-06"], "read as 2024-03-05; if not so, say --day-first"),
        (["31.01.58"], "read as 2058-01-31"),
        (["2024-03-01 10:00 CST"], "CST was taken as UTC-6"),
        (["2024-03-01 10:00 XYZT"], "XYZT is not known"),
        (["12:58:00", "12:59:00", "01:00:00"], "passes 12 on line 4"),
        (["50:00.0", "51:00.0", "52:00.0", "10:00.0"], "backwards on line 5"),
        ([f"2023-10-29 02:{m}" for m in ("20", "40", "00")], "line 4: summer time"),
        ([f"2023-10-29 {t}" for t in ("12:20", "12:40", "01:00")], "line 4: AM or PM"),
    ],
)
def test_doubts_are_named(cells, doubt):
    assert doubt in " ".join(column(cells).doubts)
