import math
from dataclasses import replace

import numpy as np
import pytest

from metapop import InputError, Landscape, LifeCycle, Species
from metapop.model import draws
from metapop.model.arguments import checked

PAIR, WIDE = Landscape([1, 0.5]), {"between": [0.1, 0.4]}


def drawn(species, mu=0.1, **given):
    return draws.each(checked(PAIR, 20, mu, species, **given))


def test_each_law_has_its_moments():
    species = Species(
        birth={"mean": 2, "sd": 0.5},
        death=WIDE,
        transit_loss={"mean": 0.9, "sd": 0.1},
    )
    each = drawn(species, {"between": [0.01, 1], "scale": "log"})
    birth, death, loss = np.transpose(
        [(p.species.birth, p.species.death, p.species.transit_loss) for p in each]
    )
    ln_mu = np.log([p.mu for p in each])
    for values, mean, sd in [
        (birth, 2, 0.5),
        (death, 0.25, 0.3 / math.sqrt(12)),
        (loss, 0.9, 0.1),
        (ln_mu, math.log(0.1), math.log(100) / math.sqrt(12)),
    ]:
        assert (values.mean(), values.std()) == pytest.approx((mean, sd), rel=0.015)
    assert loss.max() <= 1 and abs(np.corrcoef(death, ln_mu)[0, 1]) < 0.02
    assert [p.species for p in drawn(species)] == [p.species for p in each]


def test_names():
    cycle = LifeCycle(
        ["a", "b"],
        [[0, 0], [WIDE, WIDE]],
        [[0, WIDE | {"name": "f"}], [0, 0]],
        quality=[1, WIDE | {"name": "f"}],
        weather={"fecundity": WIDE},
    )
    names = [number.name for number in cycle.uncertain.numbers]
    assert sorted(names) == ["f", "survival[1][0]", "survival[1][1]", "weather.fecundity"]
    for one in drawn(cycle, start="full")[:9]:
        assert one.species.quality[1] == one.species.fecundity[0][1] != one.species.survival[1][0]


def test_a_start_by_totals_is_spread_by_each_draw():
    cycle = LifeCycle(
        ["a", "b"], [[0, 0], [0.5, 0.5]], [[0, {"between": [0.5, 6]}], [0, 0]], counted="b"
    )
    starts = np.array([one.initial for one in drawn(cycle, start=[100, [3, 4]])])
    assert (starts[:, 0, 1] == 100).all() and (starts[:, 1] == [3, 4]).all()
    assert starts[:, 0, 0].max() > 3 * starts[:, 0, 0].min()


def test_draws_that_make_no_species_are_left_out_and_said():
    cycle = LifeCycle(
        ["a", "b"], [[{"between": [0.2, 0.6]}, 0], [{"between": [0.2, 0.6]}, 0]], [[0, 1], [0, 0]]
    )
    process = checked(PAIR, 20, 0.1, cycle, "full")
    assert len(draws.each(process)) == pytest.approx(512 * 7 / 8, abs=8)
    assert "draws make no possible species" in draws.left_out(process.uncertain)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"death": {"between": [0.4, 0.1]}}, "must rise"),
        ({"death": {"between": [0, 1], "scale": "log"}}, "from above 0"),
        ({"death": {"between": 0.3}}, "two numbers"),
        ({"death": {"between": [0.1, 0.2], "sd": 1}}, "no key 'sd'"),
        ({"death": {"sd": 0.1}}, "death.mean"),
        ({"death": {"between": [-0.1, 0.4]}}, "where 'death' is -0.1"),
        ({"transit_loss": {"between": [0.5, 1.2]}}, "where 'transit_loss' is 1.2"),
        ({"transit_loss": {"mean": 0.5, "sd": 0.5}}, "no beta distribution"),
        ({"death": WIDE | {"name": "x"}, "allee": {"between": [1, 2], "name": "x"}}, "they differ"),
        ({"death": WIDE, "deaht": 1}, "no key 'deaht'"),
    ],
)
def test_a_bad_uncertain_number(given, words):
    with pytest.raises(InputError, match=words):
        Species(**given)


def test_a_copy_never_loses_what_is_uncertain():
    with pytest.raises(InputError, match="Make it anew"):
        replace(Species(death=WIDE), allee=1)
