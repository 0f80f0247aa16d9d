import openpyxl
import pytest

from metapop import InputError, Landscape, LifeCycle
from metapop.config.actions import checked_actions
from metapop.model.arguments import checked

LAND = Landscape([1, 0.5, 0.5], names=["Ash", "Box", "007"])
PROCESS = checked(LAND, 10, 0.1, LifeCycle(["a"], [[0.5]], [[1]]))
TEXT = """name,cost,do,patch,to,amount,years
Dig,2000.5,enlarge,007,,4,
Route,0,link,Ash,007,,
,,cut,Ash,Box,0.5,
Stock,30,release,Box,,5,1 to 3 7
,,move,Ash,Box,2,4
"""
LISTED = [
    {"name": "Dig", "cost": 2000.5, "enlarge": {"007": 4}},
    {"name": "Route", "cost": 0, "add_links": {"from": "Ash", "to": "007"}}
    | {"cut_links": {"from": "Ash", "to": "Box", "weight": 0.5}},
    {"name": "Stock", "cost": 30}
    | {
        "schedule": [
            {"years": (1, 2, 3, 7), "release": 5, "to": "Box"},
            {"years": 4, "move": 2, "from": "Ash", "to": "Box"},
        ]
    },
]


def read(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    return checked_actions(tmp_path / "a.csv", PROCESS, 50)


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.replace("2000.5", "€ 2 000.5"),
        "\ufeffOur options\n" + TEXT.replace(",", ";").replace(".", ",") + "Total;2030,5\n",
        TEXT.replace("name,cost,do", "Name,Cost (€),Action").replace(",,", ",NA,"),
    ],
)
def test_a_file_is_the_same_as_a_list(tmp_path, text):
    assert read(tmp_path, text) == checked_actions(LISTED, PROCESS, 50)


def test_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes", 1])
    sheet = book.create_sheet("Options")
    for line in TEXT.splitlines():
        sheet.append(line.split(","))
    book.save(tmp_path / "a.xlsx")
    assert checked_actions(tmp_path / "a.xlsx", PROCESS, 50) == read(tmp_path, TEXT)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2000.5", "-3", "row 2: cost: It is -3"),
        ("2000.5", "", "row 2: Give the action a name and a cost"),
        ("Stock,", "dig,", "row 5: Two actions are named 'dig'"),
        ("release,Box", "release,Bax", "row 5: .*no patch 'Bax'. Did you mean 'Box'"),
        ("enlarge", "enlarg", "row 2: .*Did you mean 'enlarge'"),
        ("007,,4,", "007,,4,5", "row 2: To enlarge, it takes nothing under 'years'"),
        ("1 to 3 7", "3 to 1", "row 5: The years are"),
        ("1 to 3 7", "", "row 5: To release, it needs a value under 'years'"),
        ("cost,", "cost per year,", "It has no header"),
        (",do,", ",note,", "row 1: No column says what"),
    ],
)
def test_a_bad_file(tmp_path, old, new, words):
    with pytest.raises(InputError, match=f"a.csv.*{words}"):
        read(tmp_path, TEXT.replace(old, new))
