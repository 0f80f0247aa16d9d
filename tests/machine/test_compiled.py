import ast
import sys
from importlib import import_module
from pathlib import Path

from helpers import ROOT
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

from metapop.machine import compiled


def test_an_edit_to_any_callee_in_another_file_renews_the_cache():
    shared, foreign = {(compiled.HERE / name).resolve() for name in compiled.SHARED}, set()
    for path in (ROOT / "metapop").rglob("*.py"):
        if "@njit" not in (text := path.read_text(encoding="utf-8")):
            continue
        module = import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        functions = (n for n in ast.parse(text).body if isinstance(n, ast.FunctionDef))
        kernels = (f for f in functions if isinstance(getattr(module, f.name), Dispatcher))
        names = {n.id for kernel in kernels for n in ast.walk(kernel) if isinstance(n, ast.Name)}
        for callee in (getattr(module, name, None) for name in names):
            if isinstance(callee, Dispatcher | _Intrinsic):
                foreign |= {Path(sys.modules[callee.__module__].__file__).resolve()} - {path}
    assert foreign and foreign <= shared


def test_the_cache_is_named_after_those_files(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiled, "SHARED", [callee := tmp_path / "callee.py"])
    folders = set()
    for text in ("one", "two", "one"):
        callee.write_text(text)
        folders.add(compiled.cache_folder.__wrapped__())
    assert len(folders) == 2
