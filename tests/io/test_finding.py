import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lptrend.io import body

ROWS = "2000,1.5,2\n2001,2.5,3\n2002,3.5,4\n"
EXPECTED = pd.DataFrame(
    {"a": [1.5, 2.5, 3.5], "b": [2.0, 3, 4]}, index=pd.Index([2000, 2001, 2002], name="year")
)


@pytest.mark.parametrize(
    "above",
    [
        "2020 report, second edition\n\nyear,a,b",
        "March 2024,,\n,,\nyear,a,b",
        "Base,2015,100\nUpdated,2024-01-01,\nyear,a,b",
        '# an "open quote, "and more\nyear,a,b',
        "# about\n# year,a,b",
        "sep=,\nyear,a,b",
        ",north,south\nyear,a,b",
        "year,a,b\n,mm,km",
        "when,a,b\n,(mm),(km)",
        ",a,b",
        '"A title\non two lines"\n year , a , b ,',
        ",Apples,Beans\nUnit,t,t\nStart,2000-01-01,2000-01-01\nCount,3,3\nSeries ID,a,b",
    ],
)
def test_headings(parse, above):
    pd.testing.assert_frame_equal(parse(f"{above}\n{ROWS}"), EXPECTED)


@pytest.mark.parametrize(
    "below",
    [
        "Source: an office, 2024",
        ",,\n,,",
        "March 2024",
        "# 2003,4.5,5",
        "2002, a leap year, is not, alas, final",
    ],
)
def test_footnotes(parse, below):
    pd.testing.assert_frame_equal(parse(f"year,a,b\n{ROWS}{below}"), EXPECTED)


def test_columns_with_no_name_or_the_same_one(parse):
    assert list(parse(ROWS)) == ["value_1", "value_2"]
    assert list(parse("2000,1\n2001,2")) == ["value"]
    assert list(parse(f"year,a,a\n{ROWS}")) == ["a", "a_2"]


def test_header_and_skiprows(parse):
    text = f"note\n\nyear,a,b\nyear,c,d\n{ROWS}"
    assert list(parse(text, header=2)) == list(parse(text, skiprows=1, header=1)) == ["a", "b"]
    assert list(parse(text, header=None)) == ["value_1", "value_2"]
    assert parse(text, skiprows=5).index.tolist() == [2001, 2002]


def test_rows_without_values_are_kept(parse):
    assert parse("year,x\n1999,\n2000,1\n2001,\n2002").index.tolist() == [1999, 2000, 2001, 2002]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"year,a,b\n{ROWS}Total,7.5,9", "line 5 .*'Total'"),
        (f"year,a,b\n19x9,1,1\n{ROWS}", "line 2 .*'19x9'"),
        (f"year,a,b\n,1,1\n{ROWS}", "line 2 .*''"),
        (f"year,a,b\nearly,1,1\n{ROWS}", "line 2 .*'early'"),
        ("date,a\n2001-02-27,1\n2001-02-28,1\n2001-02-29,1\n2001-03-01,1", "line 4 .*'2001-02-29'"),
    ],
)
def test_a_row_with_numbers_but_no_time_gets_a_notice(parse, text, message):
    with pytest.warns(UserWarning, match=message):
        assert len(parse(text)) == 3


def test_a_second_table_is_left_out(parse):
    text = "% Year, Month, Anomaly\n 1850 1 0.5\n 1850 2 1.5\n\n% Another way\n 1850 1 2.5\n 1850 2 3.5\n"
    with pytest.warns(UserWarning, match="second table.*skiprows=3"):
        assert parse(text)["Anomaly"].tolist() == [0.5, 1.5]
    assert parse(text, skiprows=3)["value"].tolist() == [2.5, 3.5]
    with pytest.warns(UserWarning, match="second table"):
        pd.testing.assert_frame_equal(parse(f"year,a,b\n{ROWS}\nyear,c,d\n2003,1,1"), EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,x\n2000,1,5\n2001,2,5", "line 1 has 2 names for 3 columns"),
        ("year,x\n2000,999\n2001,1,002\n2002,998", "line 3 has 3 cells"),
        ('year,x,note\n2000,1,\n2001,2,"open\n2002,3,', "line 3 has an unclosed quote"),
        ("year,x\n", "no table"),
        ("", "no rows"),
    ],
)
def test_broken_tables(parse, text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)


def test_a_blank_in_aligned_text_shifts_nothing(parse):
    frame = parse("""
        year      a      b
        2000          12.5
        2001    2.5    3.5
        2002    4.5
    """)
    assert_array_equal(frame, [[np.nan, 12.5], [2.5, 3.5], [4.5, np.nan]])


def test_a_short_row_that_does_not_line_up_gets_a_notice(parse):
    with pytest.warns(UserWarning, match="line 3 has fewer than 3 cells"):
        parse("year a b\n2000 1.5 2.5\n2001 1000.25\n2002 100.5 3.5")


def test_aligned_cells_may_hold_spaces(parse):
    frame = parse("""
        Country        Date      Mean rate
        United States  Jan 2020        1.5
        France         Feb 2020        2.5
    """)
    assert frame.to_dict("list") == {"Country": ["United States", "France"], "Mean rate": [1.5, 2.5]}


@pytest.mark.parametrize(
    "last",
    [
        "",
        "\n\n",
        "# end",
        "\n2001-09-01,1",
        "Total,1,,7",
        "Source: us",
        "2001-09-01,1,a",
        "2001-09-01,.,a,7",
        "2001-09-01,1.5 p,a,7",
        "March 2024",
    ],
)
@pytest.mark.filterwarnings("ignore:flags", "ignore:line 602")
def test_long_files_read_the_same_by_either_route(parse, monkeypatch, last):
    frame = pd.DataFrame({"x": np.random.default_rng(0).normal(size=600) / 1e5, "key": "NA", "n": 7})
    text = frame.set_axis(pd.date_range("2000", periods=600, name="date")).to_csv() + last
    fast = parse(text)
    assert_array_equal(fast["x"].iloc[:600], frame["x"])
    monkeypatch.setattr(body, "_by_pandas", lambda *args: None)
    pd.testing.assert_frame_equal(fast, parse(text), check_exact=True)


def test_a_clean_long_file_is_left_to_pandas(parse, monkeypatch):
    monkeypatch.delattr(body, "_by_rows")
    assert len(parse("year,x\n" + "".join(f"{1000 + i},0.5\n" for i in range(600)))) == 600


@pytest.mark.parametrize("text", [",year,x\n0,2000,5\n1,2001,7", '"year" "x"\n"1" 2000 5\n"2" 2001 7'])
def test_row_numbers_are_not_a_series(parse, text):
    assert parse(text).to_dict() == {"x": {2000: 5, 2001: 7}}


def test_names_listed_in_a_comment_over_aligned_text(parse):
    assert list(parse("% Year, Annual mean, Unc.\n 1850  0.5  0.1\n 1851  0.7  0.1")) == [
        "Annual mean",
        "Unc.",
    ]


def test_a_label_may_begin_like_a_comment(parse):
    assert len(parse("unit,year,x\n% of GDP,2000,1\n% of GDP,2001,2\n#1,2000,3")) == 3
    assert list(parse("item,2000,2001,2002\nGDP,5,6,7\n% change,1,2,3\n# end")) == ["GDP", "% change"]
