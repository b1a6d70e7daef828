import calendar

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

NAMES = calendar.month_abbr[1:]
GERMAN = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
GRID = np.arange(36).reshape(3, 12) / 4
MONTHS = pd.period_range("2000-01", periods=36, freq="M", name="time")
STACKED = "Title,Rate\nCode,RT\n2000,1\n2001,2\n2000 Q1,3\n2000 Q2,4\n2000 JAN,5\n2000 FEB,6\n"


def line(*cells):
    return " ".join(f"{cell:>6}" for cell in cells) + "\n"


def years(annual=False):
    return [line(2000 + i, *row, *[row.mean()] * annual) for i, row in enumerate(GRID)]


def assert_monthly(frame):
    pd.testing.assert_frame_equal(frame, pd.DataFrame({"value": GRID.ravel()}, index=MONTHS))


@pytest.mark.parametrize("names", [NAMES, calendar.month_name[1:], range(1, 13), GERMAN])
def test_year_by_month(parse, names):
    assert_monthly(parse(line("Year", *names, "J-D") + "".join(years(annual=True))))


def test_year_by_month_with_repeated_headers_and_notes(parse):
    header, rows = line("Year", *NAMES), years()
    notes = "Divide by 100 to get degrees.\nExample -- Table Value : 40\n2002 is not yet final\n"
    assert_monthly(
        parse(f"INDEX, base 1951-1980\n\n{header}{rows[0]}\n{header}{rows[1]}{rows[2]}{header}{notes}")
    )


def test_year_by_month_under_a_line_that_gives_its_span(parse):
    assert_monthly(
        parse(line(2000, 2002) + "".join(years()) + "  -99.99\n An index\n from 1948 on\n Region 3.4\n")
    )


def test_year_by_month_known_by_its_annual_mean(parse):
    assert_monthly(parse("".join(years(annual=True))))


def test_twelve_unnamed_columns_are_a_guess(parse):
    text = "".join(years())
    with pytest.warns(UserWarning, match="12 unnamed columns.*layout"):
        assert_monthly(parse(text))
    assert_monthly(parse(text, layout="year-by-month"))
    assert parse(text, layout="long").shape == (3, 12)


def test_a_second_line_for_each_year(parse):
    text = "".join(row + line(2000 + i, *[80] * 12) for i, row in enumerate(years(annual=True)))
    with pytest.warns(UserWarning, match="first line of each year.*3 more.*layout"):
        assert_monthly(parse(text))


def test_year_by_quarter_keeps_its_keys_and_drops_its_padding(parse):
    frame = parse("site,year,Q1,Q2,Q3,Q4\na,2000,,1,2,***\nb,2000,,3,4,***")
    assert frame.index.astype(str).tolist() == ["2000Q2", "2000Q2", "2000Q3", "2000Q3"]
    assert frame.to_dict("list") == {"value": [1, 3, 2, 4], "site": ["a", "b", "a", "b"]}


def test_years_across_the_columns(parse):
    frame = parse("""
        "Source","Indicators",

        "Updated","2017-03-23",

        "Country","Code","Indicator","1960","1961","1962",
        "Aruba","ABW","growth","","","",
        "Korea, Rep.","KOR","growth","1950","1951.5","1953",
        "Zambia","ZMB","growth","","1.5","-2.5",
        "Source: a bank",,,,,,
    """)
    expected = {"Aruba": np.nan, "Korea, Rep.": [1950, 1951.5, 1953], "Zambia": [np.nan, 1.5, -2.5]}
    pd.testing.assert_frame_equal(
        frame, pd.DataFrame(expected, index=pd.Index([1960, 1961, 1962], name="year"))
    )


def test_periods_across_the_columns_newest_first_with_flags(parse):
    text = "unit,geo\\time\t2020M03 \t2020M02 \t2020M01 \nPC,AT\t1.5 p\t: \t3.5 \nPC,BE\t4.5 \t5.5 \t: c\n"
    with pytest.warns(UserWarning, match="flags"):
        frame = parse(text)
    assert frame.index[0] == pd.Period("2020-01")
    assert_array_equal(frame[["PC,AT", "PC,BE"]], [[3.5, np.nan], [np.nan, 5.5], [1.5, 4.5]])


@pytest.mark.parametrize("times", ["1990,1991", "X1990,X1991", "1990 [YR1990],1991 [YR1991]"])
def test_series_across_the_columns_are_named_by_the_labels_that_differ(parse, times):
    frame = parse(f"area,unit,item,{times}\nA,t,rye,1,2\nA,t,oat,3,4\nB,t,rye,5,6")
    assert frame.loc[1991].to_dict() == {"A, rye": 2, "A, oat": 4, "B, rye": 6}


def test_values_that_look_like_a_row_of_years(parse):
    assert parse("site,year,a,b\nx,2000,2001,2002\nx,2001,5,6\nx,2002,7,8").shape == (3, 3)
    assert parse("2000,2001,2002\n2001,5,6\n2002,7,8").shape == (3, 2)


def test_a_panel_keeps_its_rows_in_a_stable_order(parse):
    frame = parse("Entity,Year,Value\nB,2000,1\nB,2001,2\nA,2000,3\nA,2001,4")
    assert frame.index.tolist() == [2000, 2000, 2001, 2001]
    assert frame.to_dict("list") == {"Value": [1, 3, 2, 4], "Entity": ["B", "A", "B", "A"]}
    assert frame.columns[0] == "Value"


def test_a_key_in_figures_stays_text(parse):
    frame = parse("station,year,x\n007,2000,1\n007,2001,2\n012,2000,3\n012,2001,4")
    assert frame["station"].tolist() == ["007", "012", "007", "012"]


def test_a_key_that_tells_frequencies_apart(parse):
    text = "f,time,x\nA,2000,1\nA,2001,2\nQ,2000-Q1,3\nQ,2000-Q2,4"
    assert parse(text).index.strftime("%Y-%m-%d").tolist() == ["2000-01-01"] * 2 + [
        "2000-04-01",
        "2001-01-01",
    ]
    assert parse(text, freq="Y").index.tolist() == [2000, 2001]


def test_stacked_frequencies(parse):
    with pytest.warns(UserWarning, match="kept 2 monthly rows.*freq='Q'.*freq='Y'"):
        assert parse(STACKED)["RT"].tolist() == [5, 6]
    assert parse(STACKED, freq="Q")["RT"].to_dict() == {pd.Period("2000Q1"): 3, pd.Period("2000Q2"): 4}
    assert parse(STACKED, freq="Y")["RT"].to_dict() == {2000: 1, 2001: 2}
    with pytest.raises(ValueError, match="freq='D' selects no rows"):
        parse(STACKED, freq="D")


def test_a_thirteenth_month_is_the_year(parse):
    with pytest.warns(UserWarning, match="1 annual"):
        assert len(parse("id,year,period,value\nA,2000,M11,1\nA,2000,M12,2\nA,2000,M13,3")) == 2


def test_a_column_that_restates_the_time_goes_last(parse):
    frame = parse("year,month,decimal date,average\n1958,3,1958.2,315.7\n1958,4,1958.29,317.4")
    assert list(frame) == ["average", "decimal date"]


def test_a_layout_that_does_not_fit_is_an_error(parse):
    for layout in ("wide", "year-by-month"):
        with pytest.raises(ValueError, match=f"layout='{layout}'"):
            parse("year,x\n2000,1\n2001,2", layout=layout)


def test_month_by_year(parse):
    rows = [line(name, *column) for name, column in zip(NAMES, GRID.T, strict=True)]
    assert_monthly(parse(line("Month", 2000, 2001, 2002) + "".join(rows)))


def test_years_may_name_the_series(parse):
    assert list(parse("Year,1990,1991,1992\n2000,1,2,3\n2001,2,3,4")) == ["1990", "1991", "1992"]


@pytest.mark.parametrize("keys", [("M1", "M2"), ("A01", "A02"), ("1", "2")])
def test_keys_are_not_taken_for_months(parse, keys):
    frame = parse("year,item,x\n" + "".join(f"{y},{key},0.5\n" for y in (2000, 2001) for key in keys))
    assert frame["item"].tolist() == [*keys, *keys]


def test_a_label_that_spells_the_month_stays_text(parse):
    assert (
        parse("year,period,label,x\n2020,M01,2020 Jan,1\n2020,M02,2020 Feb,2")["label"].iloc[0] == "2020 Jan"
    )
