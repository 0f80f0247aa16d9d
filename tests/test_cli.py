import json

import pytest

from metapop.cli import main


def test_solve_in_json_and_in_words(capsys):
    question = ["solve", "--kappa", "1", "0.25", "-K", "220", "--mu", "0.05"]
    main([*question, "--json"])
    answer = json.loads(capsys.readouterr().out)
    assert (answer["method"], answer["ln_T"]) == ("master", pytest.approx(160.3341511794))
    main(question)
    assert "T = 4.3e69 generations" in capsys.readouterr().out


def test_an_infinite_optimum_is_valid_json(capsys):
    main(["solve", "--kappa", "1", "1", "-K", "10", "--json"])
    answer = json.loads(capsys.readouterr().out)
    assert (answer["kind"], answer["mu_star"]) == ("infinite", None)


def test_a_mistake_is_a_message():
    with pytest.raises(SystemExit, match="Error: mu must be"):
        main(["solve", "--kappa", "1", "0.25", "-K", "20", "--mu", "-1"])


def test_a_new_study_can_be_planned_and_is_never_overwritten(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["init", "."])
    before = sorted(tmp_path.rglob("*"))
    main(["plan"])
    assert "points: auto 162, wkb 162, optimum 6" in capsys.readouterr().out
    assert sorted(tmp_path.rglob("*")) == before
    (tmp_path / "Snakefile").unlink()
    with pytest.raises(SystemExit, match="nothing was written"):
        main(["init", "."])
    assert not (tmp_path / "Snakefile").exists()


def test_solve_takes_a_species_a_start_and_one_way_links(capsys, tmp_path):
    question = ["solve", "--kappa", "1", "0.5", "-K", "30", "--mu", "0.1", "--start", "30", "15"]
    question += ["--network", "[[0, 1], [0, 0]]", "--directed", "--species"]
    main([*question, "{death: 2e-1, crowding: deaths}", "--json"])
    assert json.loads(capsys.readouterr().out)["ln_T"] == pytest.approx(13.203974691)
    (path := tmp_path / "vole.yaml").write_text("death: 0.2\ncrowding: deaths\ntime_unit: year")
    main([*question, str(path), "--times", "20", "100"])
    text = capsys.readouterr().out
    assert "4.5e-7 within 100 years" in text and "meets no line" in text
    with pytest.raises(SystemExit, match="Did you mean 'death'"):
        main([*question, "deaht: 0.2"])
