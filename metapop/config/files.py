"""Reading config files, and saying where in them a mistake is."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import yaml
from pydantic import ValidationError

from metapop.config.schema import Config
from metapop.config.values import Location, explained
from metapop.errors import InputError
from metapop.fielddata.tables.text import encoding_of, read_bytes

MAX_MB = 5
MAX_VALUES = 3_000_000
DEFAULT = Path("config/config.yaml")


class _Loader(yaml.SafeLoader):
    """Leaves all but plain whole numbers as typed: YAML would read `no` as false and 010 as 8."""

    yaml_implicit_resolvers: ClassVar = {}  # type: ignore[misc]

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node, seen = super().compose_mapping_node(anchor), set()
        for key, _ in node.value:
            if (word := str(key.value)) in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"the key '{word}' is given twice", problem_mark=key.start_mark
                )
            seen.add(word)
        return node


for _tag, _pattern in {"null": "~|null|", "int": r"0|[1-9]\d{0,99}", "merge": "<<"}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), None)


@dataclass(frozen=True)
class Source:
    """A config file, or with no `tree`, values from the command line."""

    path: Path
    values: Any
    text: str
    tree: yaml.Node | None = None

    def line(self, location: Location) -> int | None:
        node, line = self.tree, None
        for step in location:
            if isinstance(node, yaml.MappingNode):
                places = {key.value: (key, value) for key, value in node.value}
            elif isinstance(node, yaml.SequenceNode):
                places = {k: (item, item) for k, item in enumerate(node.value)}
            else:
                break
            if step in places:
                start, node = places[step]
                line = start.start_mark.line + 1
        return line


class ConfigFiles:
    """Several sources, of which the last to give a top-level key wins."""

    def __init__(
        self,
        paths: Sequence[Path],
        overrides: Mapping[str, Any],
        default: Path,
        given: Source | None = None,
    ) -> None:
        extra = dict(overrides)
        if "file" in extra:
            paths = [*paths, Path(str(extra.pop("file")))]
        self.sources = [*(read_source(Path(path)) for path in paths), *filter(None, [given])]
        if extra:
            self.sources.append(Source(Path("--config"), extra, yaml.safe_dump(extra)))
        if not any("sweeps" in source.values for source in self.sources):
            known = all(key in Config.model_fields for s in self.sources for key in s.values)
            if known:
                self.sources.insert(0, read_source(default))
        merged = {key: value for source in self.sources for key, value in source.values.items()}
        try:
            self.config = Config.model_validate(merged)
        except ValidationError as invalid:
            errors = (str(self.error(*explained(error))) for error in invalid.errors()[:5])
            raise InputError("\n".join(errors)) from None

    @property
    def names(self) -> list[str]:
        return [source.path.name for source in self.sources if source.path != Path("--config")]

    def source(self, key: str | int) -> Source:
        return next((s for s in self.sources[::-1] if key in s.values), self.sources[0])

    def error(self, location: Location, message: str) -> InputError:
        source = self.source(location[0] if location else "sweeps")
        line = source.line(location)
        where = [str(source.path), *([f"line {line}"] if line else [])]
        if location:
            where.append("".join(f"[{s}]" if type(s) is int else f".{s}" for s in location)[1:])
        return InputError(f"{', '.join(where)}: {message}")


def read_source(path: Path, keyed: bool = True) -> Source:
    data = read_bytes(path, MAX_MB)
    return parse(re.sub(r"\r\n?", "\n", data.decode(encoding_of(data, path))), path, keyed)


def from_parent(config: Mapping[str, Any], path: Path) -> tuple[Source, list[str]]:
    """The config that a parent workflow hands to its module, and the keys that are the parent's."""
    own = json.loads(
        json.dumps({k: config[k] for k in Config.model_fields if k in config}, default=str)
    )
    read = parse(yaml.safe_dump(own, allow_unicode=True, sort_keys=False), path)
    return replace(read, tree=None), [str(key) for key in config if key not in own]


def parse(text: str, path: Path, keyed: bool = True) -> Source:
    try:
        loader = _Loader(text)
        tree = loader.get_single_node()
        if tree and _size(tree, {}) > MAX_VALUES:
            raise OverflowError
        values = tree and loader.construct_document(tree)
    except OverflowError:
        raise InputError(
            f"{path}: With its aliases written out, it holds over {MAX_VALUES:,} values, the "
            "limit. Do not nest aliases, and give large networks as files."
        ) from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: This is not valid YAML: "
            f"{getattr(error, 'problem', error)}. Give each key once, indent with spaces, "
            "and put quotes around text that holds brackets or a colon."
        ) from None
    if keyed and not isinstance(values, dict):
        raise InputError(f"{path}: It holds no keys. Start it with `sweeps:`.")
    return Source(path, values, text, tree)


def _size(node: yaml.Node, known: dict[int, int]) -> int:
    if isinstance(node, yaml.ScalarNode):
        return 1
    if id(node) not in known:
        mapping = isinstance(node, yaml.MappingNode)
        children = [part for pair in node.value for part in pair] if mapping else node.value
        known[id(node)] = 1 + sum(_size(child, known) for child in children)
    return known[id(node)]
