import pandas as pd
import pytest

MONTHS = pd.period_range("2019-11", periods=3, freq="M", name="time")
QUARTERS = pd.period_range("2019Q3", periods=3, freq="Q", name="time")
DAYS = pd.date_range("2019-12-30", periods=3, name="time", unit="us")
HOURS = pd.date_range("2019-12-31 23:00", periods=3, freq="h", name="time", unit="us")
YEARS = pd.Index([2009, 2010, 2011], name="year")


def table(times, header="when;x"):
    return "\n".join([header, *(f"{time};{i}.5" for i, time in enumerate(times.split("|")))])


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ("2009|2010|2011", YEARS),
        ("2009.0|2010.0|2011.0", YEARS),
        ("2009|2010*|2011 (p)", YEARS),
        ("2009-10|2010-11|2011-12", YEARS),
        ("2009/2010|2010/2011|2011/2012", YEARS),
        ("2009|2009.5|2010", pd.Index([2009, 2009.5, 2010], name="year")),
        ("2009,25|2009,5|2009,75", pd.Index([2009.25, 2009.5, 2009.75], name="year")),
        ("2019-11|2019-12|2020-01", MONTHS),
        ("2019M11|2019M12|2020M1", MONTHS),
        ("2019-M11|2019-M12|2020-M01", MONTHS),
        ("201911|201912|202001", MONTHS),
        ("2019.11|2019.12|2020.01", MONTHS),
        ("2019.09|2019.1|2019.11", MONTHS - 2),
        ("11/2019|12/2019|1/2020", MONTHS),
        ("Nov 2019|December 2019|Jan. 2020", MONTHS),
        ("2019 NOV|2019 DEC|2020 JAN", MONTHS),
        ("2019 Q3|2019-Q4|2020Q1", QUARTERS),
        ("Q3 2019|Q4 2019|1Q2020", QUARTERS),
        ("2019-12-30|2019-12-31|2020-01-01", DAYS),
        ("2019/12/30|2019/12/31|2020/1/1", DAYS),
        ("20191230|20191231|20200101", DAYS),
        ("30.12.2019|31.12.2019|01.01.2020", DAYS),
        ("12/30/2019|12/31/2019|1/1/2020", DAYS),
        ("30 Dec 2019|31-Dec-2019|1st January 2020", DAYS),
        ("Dec 30, 2019|December 31 2019|Wed, Jan 1, 2020", DAYS),
        (
            "2019-W52|2020-W01|2020-W02",
            pd.date_range("2019-12-23", periods=3, freq="7D", name="time", unit="us"),
        ),
        ("2019-12-31T23:00|2020-01-01T00:00|2020-01-01T01:00", HOURS),
        ("2019-12-31 23:00|2019-12-31 24:00|2020-01-01 01:00:00", HOURS),
        ("12/31/2019 11:00 PM|1/1/2020 12:00 AM|1/1/2020 1:00 AM", HOURS),
        ("2019-12-31T23:00Z|2020-01-01T01:00+01:00|2019-12-31T21:30-03:30", HOURS.tz_localize("UTC")),
        ("2019-12-31 23:00 UTC|2020-01-01 01:00 +0100|2019-12-31 21:30 -03:30", HOURS.tz_localize("UTC")),
    ],
)
def test_spellings(parse, times, expected):
    frame = parse(table(times))
    assert (frame.index.dtype, frame.index.name) == (expected.dtype, expected.name)
    assert list(frame.index) == list(expected)
    assert frame["x"].tolist() == [0.5, 1.5, 2.5]


@pytest.mark.parametrize(
    ("header", "times", "expected"),
    [
        ("year;month;x", "2019;11|2019;12|2020;1", MONTHS),
        ("Month;Year;x", "Nov;2019|Dec;2019|Jan;2020", MONTHS),
        ("year;period;x", "2019;M11|2019;M12|2020;M01", MONTHS),
        ("year;month;x", "2019.0;11.0|2019.0;12.0|2020.0;1.0", MONTHS),
        ("", "2019;11|2019;12|2020;1", MONTHS),
        ("year;month;x", "2019;Oct|;Nov|;Dec", MONTHS - 1),
        ("year;quarter;x", "2019;3|2019;4|2020;1", QUARTERS),
        ("Year;Month;Day;x\nYYYY;MM;DD;km", "2019;12;30|2019;12;31|2020;01;01", DAYS),
        ("", "2019;12;30|2019;12;31|2020;1;1", DAYS),
        ("yr;mo;dy;hr;x", "2019;12;31;23|2020;1;1;0|2020;1;1;1", HOURS),
        ("date;time;x", "2019-12-31;23:00|2020-01-01;00:00|2020-01-01;01:00", HOURS),
    ],
)
def test_times_in_several_columns(parse, header, times, expected):
    frame = parse(table(times, header))
    assert list(frame.index) == list(expected)
    assert frame.to_numpy().tolist() == [[0.5], [1.5], [2.5]]


def test_dates_beyond_the_range_of_nanoseconds(parse):
    assert parse(table("1659-01-01|2300-01-01")).index.year.tolist() == [1659, 2300]
    assert parse(table("1659-01|2300-01")).index.year.tolist() == [1659, 2300]


def test_a_column_named_year_may_start_before_1000(parse):
    assert parse(table("-5|850|1000|1001", "Year;x")).index.tolist() == [-5, 850, 1000, 1001]


@pytest.mark.parametrize(
    ("times", "second"),
    [
        ("1/1/2020|4/1/2020|7/1/2020|10/1/2020|1/1/2021", "2020-04-01"),
        ("1/1/2020|1/4/2020|1/7/2020|1/10/2020|1/1/2021", "2020-04-01"),
        ("1/2/2020|2/2/2020|13/2/2020", "2020-02-02"),
    ],
)
def test_day_order_follows_from_validity_or_spacing(parse, times, second):
    assert parse(table(times)).index[1] == pd.Timestamp(second)


def test_day_order_left_open_is_an_error(parse):
    text = table("1/2/2020|1/3/2020|1/4/2020")
    with pytest.raises(ValueError, match=r"'1/2/2020'.*dayfirst"):
        parse(text)
    assert parse(text, dayfirst=True).index.month.tolist() == [2, 3, 4]
    assert parse(text, dayfirst=False).index.day.tolist() == [2, 3, 4]


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ("13/1/2020|1/14/2020", {}, "mix day first.*'13/1/2020'"),
        ("12/1/2020|13/1/2020", {"dayfirst": False}, "'13/1/2020' is not a date with dayfirst=False"),
        ("2020-01-01|2020-01-02", {"dayfirst": True}, "dayfirst=True has no meaning"),
        ("2020-01-01 00:00Z|2020-01-02 00:00", {}, "time zone"),
    ],
)
def test_contradictions(parse, times, options, message):
    with pytest.raises(ValueError, match=message):
        parse(table(times), **options)


def test_two_digit_years_get_a_notice(parse):
    with pytest.warns(UserWarning, match="two-digit years were read as 1999 to 2000"):
        assert parse(table("Dec-99|Jan-00")).index[0] == pd.Period("1999-12")


def test_measurements_are_not_taken_for_years(parse):
    assert parse("gdp,when\n1934.5,1947\n1932.3,1948\n1960.7,1949").index.tolist() == [1947, 1948, 1949]
    with pytest.raises(ValueError, match=r"no table.*time"):
        parse("a,b\n1934.5,3\n1532.3,4\n2960.7,5\n1100.1,6")


def test_time_chooses_the_column(parse):
    text = "start,end,step,x\n2020-01,2020-03,0,1.5\n2020-02,2020-04,10,2.5"
    assert parse(text).index[0] == pd.Period("2020-01")
    assert parse(text, time="end").index[0] == parse(text, time=1).index[0] == pd.Period("2020-03")
    pd.testing.assert_index_equal(parse(text, time="step").index, pd.Index([0, 10], name="step"))
    assert parse("x,b,a\n1.5,2,2020\n2.5,3,2020", time=["a", "b"]).index[0] == pd.Period("2020-02")
    with pytest.raises(ValueError, match=r"time='stop'.*'start', 'end'"):
        parse(text, time="stop")


def test_quarters_written_as_decimals(parse):
    assert parse(table("2019.1|2019.2|2019.3|2019.4|2020.1")).index[3] == pd.Period("2019Q4")
