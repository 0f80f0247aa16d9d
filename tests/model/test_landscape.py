import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from metapop import InputError, Landscape


@pytest.mark.parametrize(
    ("name", "graph"),
    [
        ("chain", nx.path_graph(6)),
        ("ring", nx.cycle_graph(6)),
        ("star", nx.star_graph(5)),
        ("complete", nx.complete_graph(6)),
        ("grid", nx.grid_2d_graph(2, 3)),
        ("grid 3x2", nx.grid_2d_graph(3, 2)),
        ({"random": "erdos_renyi", "p": 0.7, "seed": 2}, nx.erdos_renyi_graph(6, 0.7, 2)),
        ({"random": "barabasi_albert", "m": 2, "seed": 3}, nx.barabasi_albert_graph(6, 2, 3)),
        (
            {"random": "watts_strogatz", "k": 4, "p": 0.2, "seed": 1},
            nx.watts_strogatz_graph(6, 4, 0.2, 1),
        ),
    ],
)
def test_networks_match_networkx(name, graph):
    expected = nx.to_numpy_array(graph, nodelist=sorted(graph))
    assert np.array_equal(Landscape(np.ones(6), name).M, expected)


@pytest.mark.parametrize("name", ["chain", "ring", "star", "complete", "grid"])
def test_every_network_of_one_or_two_patches_is_the_same(name):
    assert Landscape([2], name).M.tolist() == [[0]]
    assert Landscape(0.25, name) == Landscape([1, 0.25], [[0, 1], [1, 0]])


@pytest.mark.parametrize(
    ("kappa", "network", "words"),
    [
        ([1, 1, 1], [[0, 1, 0], [1, 0, 0], [0, 0, 0]], r"2 groups.*\[1, 2\]; \[3\]"),
        ([1, 1], [[0, 1], [2, 0]], r"M\[0\]\[1\] = 1 .* M\[1\]\[0\] = 2"),
        ([1, 1], [[0, -1], [-1, 0]], r"M\[0\]\[1\] = -1"),
        ([1, 1, 1], [[0, 1], [1, 0]], "3 patches"),
        ([1, 0], "chain", "patch 2"),
        ([1, np.nan], "chain", "patch 2"),
        ([], "chain", "flat list"),
        (["1", "2"], "chain", "numbers only"),
        ([1, 1], "chian", "Did you mean 'chain'"),
        ([1] * 7, "grid", "do not fill"),
    ],
)
def test_bad_landscapes_are_refused(kappa, network, words):
    with pytest.raises(InputError, match=words):
        Landscape(kappa, network)


def test_a_landscape_does_not_follow_the_arrays_that_made_it():
    kappa = np.array([1, 0.5])
    land = Landscape(kappa)
    kappa[1] = 7
    assert land.kappa[1] == 0.5


@pytest.mark.parametrize("form", [np.array, sparse.coo_array, sparse.csc_matrix])
def test_directed_links_lead_from_row_to_column(form):
    M = [[5, 1, 0], [0, 0, 2], [0, 0.5, 0]]
    assert Landscape([1] * 3, form(M), directed=True).M.tolist() == [
        [0, 1, 0],
        [0, 0, 2],
        [0, 0.5, 0],
    ]
    with pytest.raises(InputError, match="set directed to true"):
        Landscape([1] * 3, form(M))


def test_a_directed_ring_runs_one_way():
    assert np.array_equal(
        Landscape([1] * 4, "ring", directed=True).M, np.roll(np.eye(4), 1, axis=1)
    )


def test_links_are_held_sparse():
    assert len(pickle.dumps(Landscape(np.ones(10_000), "grid"))) < 1e6
