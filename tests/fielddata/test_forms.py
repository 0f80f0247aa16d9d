"""A made-up landscape reads the same however its files were saved."""

import networkx as nx
import numpy as np
import openpyxl
import pytest

from metapop import read_landscape

NAMES = ["Étang nord", "mill", "old pit", "reed"]
AREA = np.array([12.5, 50, 3.25, 20])
XY = np.array([[0, 0], [300.5, 40], [120, -250.25], [500, 310]])
D = np.hypot(*(axis - axis[:, None] for axis in XY.T))
W = np.exp(-D / 300) - np.eye(4)
PAIRS = [(i, j) for i in range(4) for j in range(i)]

PATCHES = [
    ["name", "area", "x", "y"],
    *([n, a, *p] for n, a, p in zip(NAMES, AREA, XY, strict=True)),
]
SHUFFLED = [2, 0, 3, 1]


def labelled(matrix):
    rows = ([NAMES[i], *matrix[i, SHUFFLED]] for i in SHUFFLED[::-1])
    return [["", *(NAMES[j] for j in SHUFFLED)], *rows]


LINKS = {
    "distances": ("distances", D.tolist(), 300),
    "labelled distances": ("distances", labelled(D), 300),
    "weights": ("weights", W.tolist(), None),
    "labelled weights": ("weights", labelled(W), None),
    "edges": (
        "edges",
        [["from", "to", "weight"], *([NAMES[i], NAMES[j], W[i, j]] for i, j in PAIRS)],
        None,
    ),
    "conefor": ("edges", [[NAMES[i], NAMES[j], D[i, j]] for i, j in PAIRS], 300),
    "coordinates": ("coordinates", [["X", "Y"], *XY.tolist()], 300),
    "named coordinates": (
        "coordinates",
        [["id", "x", "y"], *([NAMES[i], *XY[i]] for i in SHUFFLED)],
        300,
    ),
}
FORMS = {
    "clean": {},
    "tabs": {"separator": "\t"},
    "spaces": {"separator": " "},
    "xlsx": {"separator": None},
    "xlsx with a title": {"separator": None, "title": True, "gaps": True},
    "byte-order mark": {"encoding": "utf-8-sig"},
    "UTF-16": {"encoding": "utf-16", "separator": "\t", "newline": "\r\n"},
    "UTF-16 without a mark": {"encoding": "utf-16-le"},
    "Windows-1252": {"encoding": "cp1252"},
    "CRLF": {"newline": "\r\n"},
    "CR": {"newline": "\r"},
    "decimal commas": {"separator": ";", "decimal": ","},
    "tabs and decimal commas": {"separator": "\t", "decimal": ","},
    "empty rows": {"gaps": True},
    "title": {"title": True},
    "trailing separators": {"trailing": 2},
    "everything": {"separator": ";", "decimal": ",", "title": 1, "gaps": 1, "trailing": 1},
}


def save(
    path,
    rows,
    separator=",",
    encoding="utf-8",
    newline="\n",
    decimal=".",
    title=0,
    gaps=0,
    trailing=0,
):
    rows = [[c if isinstance(c, str) else float(c) for c in row] for row in rows]
    if gaps:
        rows = [[], *rows[:2], [""] * 3, *rows[2:], []]
    if title:
        rows = [["Made-up ponds of the spring survey"], *rows]
    if separator is None:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path := path.with_suffix(".xlsx"))
        return path

    def cell(value):
        if isinstance(value, str):
            return f'"{value}"' if separator in value or (separator == " " and not value) else value
        return str(value).replace(".", decimal)

    lines = (separator.join(map(cell, row)) + separator * trailing for row in rows)
    path.write_bytes(newline.join([*lines, ""]).encode(encoding))
    return path


def check(land, M=W):
    assert land.names == tuple(NAMES)
    assert land.kappa.tolist() == (AREA / 50).tolist()
    assert land.M == pytest.approx(M, rel=1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_patch_table(tmp_path, form):
    path = save(tmp_path / "p.csv", PATCHES, **FORMS[form])
    check(read_landscape(path, capacity="area", dispersal=300))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("links", LINKS)
def test_links(tmp_path, links, form):
    key, rows, dispersal = LINKS[links]
    patches = save(tmp_path / "p.csv", [row[:2] for row in PATCHES])
    path = save(tmp_path / "links.txt", rows, **FORMS[form])
    check(read_landscape(patches, capacity="area", dispersal=dispersal, **{key: path}))


@pytest.mark.parametrize("header", [[" NAME ", "  Area", "X ", "Y"], ["", "area", "x", "y"]])
def test_headings_in_any_case_padding_or_unnamed(tmp_path, header):
    path = save(tmp_path / "p.csv", [header, *PATCHES[1:]])
    check(read_landscape(path, capacity="area", dispersal=300))


@pytest.mark.parametrize("title", ["", "Ponds of 2020\n"])
def test_names_that_end_in_a_number_are_not_decimals(tmp_path, title):
    (path := tmp_path / "p.csv").write_text(f"{title}name,area\nPond 1,5\nPond 2,20\nPond 3,10\n")
    land = read_landscape(path, capacity="area", network="chain")
    assert (land.names[0], land.kappa.tolist()) == ("Pond 1", [0.25, 1, 0.5])


def test_row_numbers_from_R(tmp_path):
    rows = [[str(k or ""), *row] for k, row in enumerate(PATCHES)]
    check(read_landscape(save(tmp_path / "p.csv", rows), capacity="area", dispersal=300))


def test_graphml(tmp_path):
    graph = nx.Graph((NAMES[i], NAMES[j], {"weight": W[i, j]}) for i, j in PAIRS)
    nx.write_graphml(graph, path := tmp_path / "links.graphml")
    check(read_landscape(save(tmp_path / "p.csv", PATCHES), capacity="area", graphml=path))


def test_a_radius_cuts_links(tmp_path):
    path, near = save(tmp_path / "p.csv", PATCHES), (D <= 400) & (D > 0)
    check(read_landscape(path, capacity="area", radius=400), near * 1.0)
    check(read_landscape(path, capacity="area", radius=400, dispersal=300), near * W)


def test_conefor_files_have_numbers_for_names_and_no_header(tmp_path):
    (nodes := tmp_path / "nodes.txt").write_text("7\t10\n3\t40\n12\t20\n")
    (edges := tmp_path / "links.txt").write_text("3 7 0.5\n12 3 0.25\n")
    land = read_landscape(nodes, id=1, capacity=2, edges=edges)
    assert land.names == ("7", "3", "12")
    assert land.M.tolist() == [[0, 0.5, 0], [0.5, 0, 0.25], [0, 0.25, 0]]


def test_great_circles_cross_the_date_line(tmp_path):
    (path := tmp_path / "p.csv").write_text(
        "id,area,lon,lat\na,1,179.5,0\nb,1,-179.5,0\nc,1,0,90\n"
    )
    distance = -1e7 * np.log(read_landscape(path, capacity="area", dispersal=1e7).M[0, 1:])
    assert distance == pytest.approx([111_195, 90 * 111_195], rel=1e-5)
