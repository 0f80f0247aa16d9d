"""Pieces of Markdown. Users' text stands only in code spans."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from metapop.config.study import PAPER_LABEL, slug
from metapop.report.text.words import count, one_line

MAX_ROWS = 200
JOINER = "\u2060"  # a mark of no width
_LINK_TARGETS = ("answer", "workflow", "statistics")  # which Snakemake's report has already


class Html(str):
    """A block for the page alone."""


def literal(text: str) -> str:
    """A code span that shows `text` as typed, on one line."""
    text = one_line(text) or " "
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    pad = " " * ("`" in text)
    return f"{fence}{pad}{text}{pad}{fence}"


def menu_label(text: str) -> str:
    """A name for the menu of Snakemake's report, which escapes nothing.

    It fills in wildcards, puts the name in a script, and makes it a link target in the
    reStructuredText of every caption. Marks of no width keep it from meaning anything there.
    """
    if slug(text) == text and text.lower() not in _LINK_TARGETS:
        return text
    return JOINER + re.sub(r"([{<:\\]|\s(?=\s))", rf"\1{JOINER}", one_line(text)) + JOINER


def table(head: Sequence[str], rows: Iterable[Sequence[str]], most: int = MAX_ROWS) -> str:
    listed = list(rows)
    lines = [head, ["---"] * len(head), *listed[:most]]
    text = "\n".join(
        "| " + " | ".join(c.replace("|", r"\|") for c in cells) + " |" for cells in lines
    )
    rest = f"\n\n{count(len(listed) - most, 'more row')} are in the Parquet tables."
    return text + rest * (len(listed) > most)


def figure(stem: str, caption: str) -> str:
    return f"![{caption}](figures/{stem}.png)"


class Anchors(Counter[str]):
    def new(self, title: str) -> str:
        """For the next heading of a page, as GitHub would name it."""
        name = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
        self[name] += 1
        return name + f"-{self[name] - 1}" * (self[name] > 1)


def heading(site: Any) -> str:
    who = f": {literal(site.species)}" * (site.species not in (PAPER_LABEL, site.sweep))
    size = count(site.n_patches, "patch")
    return f"{literal(site.sweep)}: {literal(site.landscape)}, {size}{who}"
