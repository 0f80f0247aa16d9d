"""Made-up counts, as people save them."""

import numpy as np
import openpyxl
import pytest

from metapop import InputError, Landscape, read_census
from metapop.errors import DroppedWarning

PONDS = Landscape([1, 1, 1], names=["Ash", "Box Pond", "Elm"])
COUNTS = [[4, 0, np.nan], [np.nan, 2, np.nan], [7, np.nan, np.nan]]
WIDE = "pond,2001,2002,2005\nBox Pond,0,2,-\nAsh,4,NA,7\n"
LONG = "Site,Year,Count,by\nAsh,2005,7,me\nAsh,2001,4,me\nBox Pond,2001,0,us\nBox Pond,2002,2,us\n"
FORMS = {
    "years as columns": WIDE,
    "from R": '"","pond","X2001","X2002","X2005"\n"1","Ash",4,NA,7\n"2","Box Pond",0,2,NA\n',
    "write.table": '"2001" "2002" "2005"\n"Ash" 4 NA 7\n"Box Pond" 0 2 NA\n',
    "title, area and totals": "Our counts\nname;area;n_2001;n_2002;n_2005\nash;12,5;4;;7\n"
    "Box Pond;3;0;2;\nTotal;;4;2;7\nCounted by us\n",
    "years as rows": "year,Ash,Box.Pond,total,notes\n2002,,2,2,wet\n2001,4,0,4,\n2005,7,NA,7,\n",
    "an empty corner": ",Ash,Box Pond,Elm\n2001,4,0,\n2002,,2,\n2005,7,,\n",
    "long": LONG,
    "with the time of day": LONG.replace("Site,", "time,Site,")
    .replace("\nA", "\n9,A")
    .replace("\nB", "\n8,B"),
}


@pytest.fixture
def read(tmp_path):
    def read(text, land=PONDS):
        (tmp_path / "c.csv").write_text(text)
        return read_census(tmp_path / "c.csv", land)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    census = read(FORMS[form])
    assert census.years.tolist() == [2001, 2002, 2005]
    np.testing.assert_array_equal(census.counts, COUNTS)


def test_a_date_in_another_heading_is_no_census(read):
    with pytest.warns(DroppedWarning, match="area_1999"):
        assert read("pond,area_1999,2001,2002\nAsh,90,1,2\n").years.tolist() == [2001, 2002]


def test_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("counts")
    for row in (["pond", 2001, 2002, 2005], ["Ash", 4, None, 7], ["Box Pond", 0, 2]):
        sheet.append(row)
    book.save(tmp_path / "c.xlsx")
    np.testing.assert_array_equal(read_census(tmp_path / "c.xlsx", PONDS).counts, COUNTS)


def test_numbers_as_names_and_a_single_series(read):
    pair = Landscape([1, 1])
    assert read("year,2,1\n1,5,6\n2,7,8\n", pair).counts.tolist() == [[6, 5], [8, 7]]
    assert read("patch,1,2\n2,5,6\n1,7,8\n", pair).counts.tolist() == [[7, 5], [8, 6]]
    assert read("year,N\n1959,44\n1960,47\n", Landscape([1])).counts.tolist() == [[44], [47]]
    with pytest.raises(InputError, match="which are the years"):
        read(",1,2\n1,5,6\n2,7,8\n", pair)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WIDE.replace("Ash", "Ask"), "row 3: The landscape has no patch 'Ask'. Did you mean 'Ash'"),
        ("year,Ash,Oak\n2001,1,2\n2002,3,4\n", "no patch 'Oak'"),
        (WIDE.replace("2002", "2001"), "second count for 2001"),
        (LONG + "Ash,2001,5,us\n", "row 6: 'Ash' has a second count for 2001, as in row 3"),
        ("year,Ash,Elm\n2001,1,2\n2001,3,4\n", "second count for 2001"),
        (WIDE.replace("7", "-7"), "row 3: The count of 'Ash' in 2005 is -7"),
        (WIDE.replace("7", "7.5"), "whole number"),
        (WIDE.replace("7", "many"), "row 3"),
        (LONG.replace("2002", "spring"), "row 5: The year"),
        (WIDE.replace("2005", "2002.1"), "heading '2002.1' is not written as '2001'"),
        (WIDE.replace("200", "0").replace("01", "99"), "between the years 5 and 99"),
        (WIDE.replace("NA", "none"), "is none"),
        (WIDE.replace(",", ";").replace("7", "1,000"), "no mark for thousands"),
        ("year,pond,n,adults\n2001,Ash,1,4\n2002,Ash,2,5\n", "Head one column count"),
        ("a,b\nc,d\n", "no header"),
        ("year,Ash\n2001,4\n", "at least two years"),
    ],
)
def test_a_bad_file(read, text, words):
    with pytest.raises(InputError, match=f"c.csv.*{words}"):
        read(text)
