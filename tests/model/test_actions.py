import numpy as np
import pytest

from metapop import Landscape, LifeCycle
from metapop.config.actions import checked_actions
from metapop.model.actions import clash, together
from metapop.model.arguments import checked

LAND = Landscape([1, 0.5, 0.5], names=list("ABC"))
PROCESS = checked(LAND, 10, 0.1, LifeCycle(["a"], [[0.5]], [[1]]), habitat={0: 1, 10: 0.5})


def changes(*given):
    actions = [own | {"name": str(k), "cost": 1} for k, own in enumerate(given)]
    return [action.change for action in checked_actions(actions, PROCESS, 50)]


def test_room_and_weights_add_up():
    link = {"from": "A", "to": "B"}
    first = {
        "enlarge": {"B": 2},
        "add_links": link | {"weight": 2},
        "cut_links": {"from": "B", "to": "C"},
    }
    second = {"enlarge": {"B": 3}, "cut_links": [link | {"weight": 0.5}, {"from": "C", "to": "B"}]}
    both = together(changes(first, second), PROCESS).of(PROCESS)
    assert both.landscape.kappa.tolist() == [1, 1, 0.5]
    assert both.landscape.M.tolist() == [[0, 2.5, 0], [2.5, 0, 0], [0, 0, 0]]
    assert np.array_equal(both.initial, PROCESS.initial)


def test_a_link_is_cut_only_once():
    cut = {"cut_links": {"from": "A", "to": "B"}}
    all_three = together(
        changes(cut, cut, {"add_links": cut["cut_links"] | {"weight": 0.5}}), PROCESS
    )
    assert all_three.links == {(0, 1): 0.5}


def test_each_patch_gets_the_habitat_and_start_that_an_action_gives_it():
    a, b, other = changes(
        {"habitat": {0: 1, 10: [2, 0.5, 0.5]}, "start": {"A": 4}},
        {"habitat": {0: 1, 5: [0.75, 3, 0.75], 10: 0.5}, "start": {"A": 1, "C": 2}},
        {"habitat": {0: 1}},
    )
    both = together([a, b], PROCESS).of(PROCESS)
    assert both.habitat.at(5) == pytest.approx([1.5, 3, 0.75])
    assert both.initial.ravel().tolist() == [4, 0, 2]
    assert not clash(a, b, PROCESS) and clash(a, other, PROCESS)
