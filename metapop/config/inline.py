"""Values from the command line that are written as in a config."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from metapop.config import life_cycles
from metapop.config.files import parse, read_source
from metapop.config.values import explained, numbers
from metapop.errors import InputError
from metapop.fielddata import account
from metapop.model.life_cycle import LifeCycle
from metapop.model.species import Species


def species(text: str | None) -> Species | LifeCycle:
    """With no axes here, a list gives a rate for each patch."""
    if text is None:
        return Species()
    if not _is_yaml(text) and Path(text).suffix.lower() in (".csv", ".tsv", ".xlsx"):
        text = json.dumps({"matrix": text})
    values, folder = _value("--species", text), Path() if _is_yaml(text) else Path(text).parent
    if not isinstance(values, dict):
        raise InputError("--species must hold `key: value` pairs, such as '{death: 0.3}'.")
    if not life_cycles.is_life_cycle(values):
        return Species(**{str(key): numbers(v) for key, v in values.items() if key != "name"})
    try:
        config = life_cycles.LifeCycleConfig.model_validate(values)
    except ValidationError as invalid:
        place, message = explained(invalid.errors()[0])
        raise InputError(f"{' '.join(map(str, ['--species', *place]))}: {message}") from None
    if config.size > 1:
        raise InputError("--species takes no axis. Give one value, or run a sweep.")
    with account.kept() as read:
        cycle = config.made(next(config.variants()).arguments, folder)
    sys.stderr.writelines(f"Warning: {doubt}\n" for doubt in read.doubts)
    return cycle


def habitat(text: str | None) -> Any:
    return text and numbers(_value("--habitat", text))


def schedule(text: str | None) -> Any:
    return text and life_cycles.schedule(_value("--schedule", text))


def data(flag: str, text: str | None) -> Any:
    """A word, or YAML that begins with a bracket."""
    return numbers(_value(flag, text)) if text and text.lstrip().startswith(("[", "{")) else text


def start(words: list[str]) -> Any:
    if (text := " ".join(words)).count("[") > 1:
        return data("--start", text)
    listed = numbers(text.strip("[]").replace(",", " ").split())
    return words[0] if listed == words[:1] else listed


def _is_yaml(text: str) -> bool:
    """And no file's name. But for a drive's letter, a colon means YAML."""
    return ":" in text.replace(":\\", "") or text.lstrip().startswith(("[", "{"))


def _value(flag: str, text: str) -> Any:
    if not _is_yaml(text):
        return read_source(Path(text), keyed=False).values
    bracketed = text if text.lstrip().startswith(("[", "{")) else f"{{{text}}}"
    return parse(bracketed, Path(flag), keyed=False).values
