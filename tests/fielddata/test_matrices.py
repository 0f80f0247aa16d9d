"""Made-up projection matrices, as people save them."""

import numpy as np
import openpyxl
import pytest

from metapop import InputError, read_life_cycle

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ("egg", "young one", "adult")
U, F = [[0, 0, 0], [0.5, 0.1, 0], [0, 0.45, 0.7]], [[0, 0.2, 1.5], [0, 0, 0], [0, 0, 0]]
BARE = "0,0.2,1.5\n0.5,0.1,0\n0,0.45,0.7\n"
FROM_R = (
    '"","egg","young one","adult"\n"egg",0,0.2,1.5\n"young one",0.5,0.1,0\n"adult",0,0.45,0.7\n'
)
NAMED = {
    "write.csv": FROM_R,
    "write.table": FROM_R.replace('"",', "").replace(",", " "),
    "mangled": FROM_R.replace("young one", "young.one", 1),
    "decimal commas": FROM_R.replace(",", ";").replace(".", ","),
    "notes with numbers": "Newts\n" + FROM_R + "lambda,1.28\nSource: made up,2004\n",
    "header only": "egg,young one,adult\n" + BARE,
    "labels only": FROM_R.partition("\n")[2],
    "made-up header": ",V1,V2,V3\n" + FROM_R.partition("\n")[2],
    "columns in another order": "to,adult,egg,young one\negg,1.5,0,.2\n"
    "young one,0,.5,.1\nadult,.7,0,.45",
    "a sheet with blanks": "Newts,,\n,,\n,to/from,egg,young one,adult\n,egg,,0.2,1.5\n"
    ",young one,0.5,0.1,\n,adult,-,0.45,0.7\n,Total,0.5,0.75,2.2\nSource: made up\n",
}
NUMBERED = {
    "bare": BARE,
    "tabs and a title": "Our newts\n" + BARE.replace(",", "\t"),
    "blank zeros": ",0.2,1.5\n0.5,0.1,\n,0.45,0.7\n",
    "R's own labels": '"","V1","V2","V3"\n"1",0,0.2,1.5\n"2",0.5,0.1,0\n"3",0,0.45,0.7\n',
    "printed by R": "     [,1] [,2] [,3]\n[1,]  0.0 0.20  1.5\n"
    "[2,]  0.5 0.10  0.0\n[3,]  0.0 0.45  0.7\n",
    "pandas' header": "0,1,2\n" + BARE,
    "ages": "age,1,2,3\n1,0,0.2,1.5\n2,0.5,0.1,0\n3,0,0.45,0.7\n",
}


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="A.csv"):
        if not isinstance(text, str):
            text = "\n".join(",".join(map(str, row)) for row in text)
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return saved


def assert_is_ours(cycle):
    assert (np.array(cycle.survival).tolist(), np.array(cycle.fecundity).tolist()) == (U, F)


@pytest.mark.parametrize("form", NAMED | NUMBERED)
def test_forms(saved, form):
    cycle = read_life_cycle(saved((NAMED | NUMBERED)[form]))
    assert cycle.stages == (NAMES if form in NAMED else ("1", "2", "3"))
    assert_is_ours(cycle)


def test_apart_by_year_and_in_sheets(saved, tmp_path):
    apart = read_life_cycle(survival=saved(U, "U.csv"), fecundity=saved(F), stages=NAMES, allee=2)
    assert_is_ours(apart)
    assert (apart.stages, apart.allee) == (NAMES, 2)
    backward = ",adult,young one,egg\nadult,0.6,0.45,0\nyoung one,0,0.1,0.5\negg,2.5,0.2,0\n"
    years = read_life_cycle([saved(FROM_R), saved(backward, "B.csv")])
    book = openpyxl.Workbook()
    for name, text in {"1985": FROM_R, "1986": backward}.items():
        sheet = book.create_sheet(name)
        for line in text.replace('"', "").splitlines():
            sheet.append([float(c) if c[:1].isdigit() else c for c in line.split(",")])
    book.save(tmp_path / "A.xlsx")
    assert read_life_cycle(tmp_path / "A.xlsx", sheet=["1985", "1986"]) == years
    assert [M[2][2] for M in years.survival] == [0.7, 0.6]
    assert [M[0][2] for M in years.fecundity] == [1.5, 2.5]


def test_stages_match_the_labels_or_rename_them(saved):
    turned = read_life_cycle(
        saved(FROM_R),
        stages=["Adult", "EGG", "young one"],
        young="EGG",
        parents=["Adult", "young one"],
    )
    assert turned.survival[0][0] == 0.7
    assert_is_ours(read_life_cycle(saved(FROM_R), stages=["a", "b", "adult"]))
    with pytest.raises(InputError, match="in its order"):
        read_life_cycle(saved(FROM_R), stages=["adult", "b", "c"])


def test_an_open_last_age(saved):
    assert read_life_cycle(saved("0,1,2+\n" + BARE)).stages == ("0", "1", "2+")


def test_young_and_parents(saved):
    path = saved([[0.3, 0, 40], [0.1, 0.2, 3], [0, 0.5, 0]])
    with pytest.raises(
        InputError, match=r"A\.csv.*column '3' sums to 3,.*young.*parents.*survival and fec"
    ):
        read_life_cycle(path)
    cycle = read_life_cycle(path, young=[1, 2], parents=[3])
    assert cycle.survival[0][0] == 0.3 and [row[2] for row in cycle.fecundity] == [40, 3, 0]


def test_only_rounding_may_pass_one(saved):
    cycle = read_life_cycle(saved([[0.34, 0, 2], [0.34, 0, 0], [0.33, 0.5, 0.5]]))
    assert cycle.mean_year[0][:, 0].sum() == pytest.approx(1)
    with pytest.raises(InputError, match=r"sums to 1\.01"):
        read_life_cycle(saved([[0, 2], [0.5, 1.01]]))


def test_a_transposed_matrix(saved):
    with pytest.raises(InputError, match="looks transposed"):
        read_life_cycle(path := saved(np.add(U, F).T))
    assert_is_ours(read_life_cycle(path, transpose=True))
    with pytest.warns(UserWarning, match=r"A\.csv: it looks transposed"):
        read_life_cycle(saved([[0, 0.5, 0], [0.1, 0.1, 0.2], [0.6, 0, 0.7]]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BARE + "0,0,0.1\n", "4 rows and 3 columns"),
        (BARE.replace("0.45", "NA"), "row 3: The entry in column 2"),
        (BARE.replace("0.45", "45%"), "row 3"),
        (BARE.replace("0.45", "-0.45"), "row 3.*0 or more"),
        ("0,0,1.5\n.5,.1\n.5,.7\n", "row 2: The row is too short"),
        ("NA,NA,1.5\n.5,NA,NA\nNA,.5,.7\n", "row 1: The entry in column 1"),
        ("0,1.5\n50%,70%\n", "row 2: The entry in column 1"),
        (FROM_R + FROM_R, "Another table"),
        (FROM_R.replace("adult", "egg"), "different names"),
        (FROM_R.replace('"egg","young one"', '"young one","larva"'), "The columns are"),
        ("only,words\nhere,too\n", "no numbers"),
        ("0.1\n" * 300, "limit of stages"),
    ],
)
def test_a_bad_file(saved, text, words):
    with pytest.raises(InputError, match=f"A.csv.*{words}"):
        read_life_cycle(saved(text))


def test_files_that_do_not_go_together(saved):
    with pytest.raises(InputError, match="same stages"):
        read_life_cycle([saved(FROM_R), saved(FROM_R.replace("egg", "larva"), "B.csv")])
    with pytest.raises(InputError, match="both survival and fecundity"):
        read_life_cycle(survival=saved(U))
