"""Values from the command line that are written as in a config."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from metapop.config.files import parse, read_source
from metapop.config.values import real
from metapop.errors import InputError
from metapop.model.species import Species


def species(text: str | None) -> Species:
    """With no axes here, a list gives a rate for each patch."""
    if text is None:
        return Species()
    if ":" in text.replace(":\\", ""):  # but for a drive's letter, a colon means YAML
        values = parse(
            text if text.lstrip().startswith("{") else f"{{{text}}}", Path("--species")
        ).values
    else:
        values = read_source(Path(text)).values
    return Species(**{str(key): _numbers(v, 3) for key, v in values.items() if key != "name"})


def network(text: str) -> Any:
    if not text.lstrip().startswith(("[", "{")):
        return text
    return _numbers(parse(f"network: {text}", Path("--network")).values["network"], 3)


def start(words: list[str]) -> Any:
    numbers = _numbers(" ".join(words).strip("[]").replace(",", " ").split(), 1)
    return words[0] if numbers == words[:1] else numbers


def _numbers(value: Any, depth: int) -> Any:
    if isinstance(value, dict) and depth:
        return {key: _numbers(inner, depth - 1) for key, inner in value.items()}
    if isinstance(value, list) and depth:
        return [_numbers(inner, depth - 1) for inner in value]
    with suppress(InputError):
        return real(value) if isinstance(value, str) else value
    return value
