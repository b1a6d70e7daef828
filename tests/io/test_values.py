import numpy as np
import pytest
from numpy.testing import assert_array_equal

nan = np.nan


def table(cells, sep="\t"):
    return "\n".join([f"year{sep}x", *(f"{2000 + i}{sep}{cell}" for i, cell in enumerate(cells.split("|")))])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("-.19|+2|1e-3|inf", [-0.19, 2, 0.001, np.inf]),
        ("1,5|1,234", [1.5, 1.234]),
        ("0,123|1,234", [0.123, 1.234]),
        ("1,234.5|1,234", [1234.5, 1234]),
        ("1.234,5|1.234", [1234.5, 1234]),
        ("1,234,567|1,234", [1234567, 1234]),
        ("1 234,5|1\xa0234|1'234", [1234.5, 1234, 1234]),
        ("1.234|2.345", [1.234, 2.345]),
        ("\u22121.5|\uff11\uff12", [-1.5, 12]),
        ("1|.|..|...|:|***|NA||n/a|-|2", [1, *[nan] * 9, 2]),
    ],
)
def test_numbers(parse, cells, expected):
    column = parse(table(cells))["x"]
    assert column.dtype == "float64"
    assert_array_equal(column, expected)


def test_a_lone_comma_is_ambiguous(parse):
    text = table("1,234|987")
    with pytest.raises(ValueError, match=r"'1,234' in column 'x'.*thousands.*decimal"):
        parse(text)
    assert parse(text, thousands=",")["x"].tolist() == [1234, 987]
    assert parse(text, decimal=",")["x"].tolist() == [1.234, 987]


def test_another_column_settles_the_mark(parse):
    assert parse("year;x;y\n2000;1,234;0,5\n2001;2,345;1")["x"].tolist() == [1.234, 2.345]
    assert parse("year;x;y\n2000;1,234;0.5\n2001;2,345;1")["x"].tolist() == [1234, 2345]


def test_a_point_that_may_group_thousands_gets_a_notice(parse):
    text = table("987|1.234", sep=";")
    with pytest.warns(UserWarning, match=r"'1.234' in column 'x'.*thousands='.'"):
        parse(text)
    assert parse(text, thousands=".")["x"].tolist() == [987, 1234]


def test_mixed_marks_are_an_error(parse):
    with pytest.raises(ValueError, match=r"mixes '1.5' and '2,5'.*decimal"):
        parse(table("1.5|2,5"))


def test_flags_are_left_out_with_a_notice(parse):
    with pytest.warns(UserWarning, match=r"flags.*'x' \('1.5 p'\)"):
        assert_array_equal(parse(table("1.5 p|: c|2.5*|3(e)|4%|-$5"))["x"], [1.5, nan, 2.5, 3, 4, -5])


def test_a_word_among_numbers(parse):
    text = table("1.5|about 2|3.5")
    with pytest.warns(UserWarning, match=r"'x' \(1, first 'about 2' at 2001\).*na_values"):
        assert_array_equal(parse(text)["x"], [1.5, nan, 3.5])
    assert_array_equal(parse(text, na_values="about 2")["x"], [1.5, nan, 3.5])


def test_text_stays_as_written(parse):
    frame = parse("country,year,x,note\nNA,2000,1,\nZM,2000,2,=1+1")
    assert frame["country"].tolist() == ["NA", "ZM"]
    assert frame["note"].isna().tolist() == [True, False]


@pytest.mark.parametrize("mark", ["-99.99", "-999", "-9999.0", "999.9", "1e+20"])
def test_sentinels(parse, mark):
    text = table(f"1.5|{mark}|-2.5")
    with pytest.warns(UserWarning, match=r"column 'x'.*na_values=\["):
        assert parse(text)["x"].iloc[1] == float(mark)
    for declared in (mark, [float(mark)]):
        assert_array_equal(parse(text, na_values=declared)["x"], [1.5, nan, -2.5])


@pytest.mark.parametrize(
    "cells", ["98.5|99.9|99.99", "500|999|700", "-0.99|-0.5|0.7", "2e20|3e20", "0.5|3.5|-9.9|-4.5"]
)
def test_nines_in_the_range_of_the_data_are_data(parse, cells):
    assert parse(table(cells))["x"].notna().all()


def test_a_table_needs_numbers(parse):
    with pytest.raises(ValueError, match="number"):
        parse(table("low|high"))


def test_a_column_with_more_words_than_numbers_gets_a_notice(parse):
    text = "year,x,y\n2000,1,secret\n2001,2,4.5\n2002,3,secret"
    with pytest.warns(UserWarning, match="'y' was kept as text.*'secret'.*na_values"):
        parse(text)
    assert_array_equal(parse(text, na_values="secret")["y"], [nan, 4.5, nan])


def test_negatives_in_brackets(parse):
    assert parse(table("(1,234.5)|200|( 3.5 )|12|(4)"))["x"].tolist() == [-1234.5, 200, -3.5, 12, -4]
    assert parse("year,a,b\n,(1),(2)\n2000,1,2\n2001,3,4")["a"].tolist() == [1, 3]


@pytest.mark.parametrize("cells", ["1.5|(2.5)|-3.5", "1.5|(2)|3.5"])
def test_brackets_that_are_no_sign(parse, cells):
    with pytest.warns(UserWarning, match="not numbers"):
        assert np.isnan(parse(table(cells))["x"].iloc[1])


def test_brackets_that_may_be_no_sign(parse):
    cells = "51.5|52.5|(53.5)|52.5|54.5|55.5"
    with pytest.warns(UserWarning, match="read as negative.*take the brackets out"):
        parse(table(cells))
    assert parse(table(cells.replace("(53.5)", "53.5")))["x"].iloc[2] == 53.5
    assert parse("year,b,se\n2000,-1.5,(0.2)\n2001,2.5,(0.3)")["se"].tolist() == ["(0.2)", "(0.3)"]
