"""summary.md, and the pages that the report shows: one for each sweep, and the config."""

import html
from pathlib import Path

import pandas as pd
from markdown_it import MarkdownIt

from metapop.config.study import slug
from metapop.report import summary
from metapop.sweep import store, tables

MAX_ROWS = 500
SHOWN = {
    "optimum": "landscape K method kind mu_star mu_low mu_high ln_T risk status message",
    "scaling": "landscape method exponent exponent_error limit limit_error theory_limit message",
    "risk": "landscape K mu method t probability error upper_bound status message",
    "extinction": "landscape K mu method ln_T ln_T_error status message",
    "sensitivity": "landscape mu kind patch other value derivative message",
}
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 60em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { border-bottom: 1px solid #ccc; padding: .2em .7em; text-align: left }
code { font: inherit; background: #eee; white-space: pre-wrap }
"""


def write(configs: dict[str, str]) -> None:
    """`configs` holds the text of each config file, by its name."""
    sections = summary.sections()
    _save(store.folders().results / "summary.md", "\n".join([summary.PREAMBLE, *sections.values()]))
    read = {name: tables.read_labelled(name) for name in SHOWN}
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    for sweep, text in sections.items():
        parts = [markdown.render(f"{summary.PREAMBLE}\n{text}")]
        parts += [_table(name, table[table.sweep == sweep]) for name, table in read.items()]
        _save(
            store.folders().results / "pages" / "sweeps" / f"{slug(sweep)}.html",
            _page(sweep, parts),
        )
    parts = [f"<h2>{html.escape(n)}</h2><pre>{html.escape(t)}</pre>" for n, t in configs.items()]
    _save(store.folders().results / "pages" / "config.html", _page("Config", parts))


def _table(name: str, rows: pd.DataFrame) -> str:
    if rows.empty:
        return ""
    if name == "sensitivity":
        rows = rows.sort_values("kind", ascending=False, kind="stable")
    shown = rows[SHOWN[name].split()].head(MAX_ROWS).fillna({"other": ""})
    body = shown.to_html(index=False, border=0, na_rep="", float_format="{:.6g}".format)
    cut = f"<p>The first {MAX_ROWS} of {len(rows):,} rows.</p>" * (len(rows) > MAX_ROWS)
    return f"<h2>From {name}.parquet</h2>{cut}{body}"


def _page(title: str, parts: list[str]) -> str:
    head = f'<meta charset="utf-8"><title>{html.escape(title)}</title><style>{STYLE}</style>'
    return "\n".join(['<!DOCTYPE html><html lang="en">', head, *parts, "</html>\n"])


def _save(path: Path, text: str) -> None:
    with store.whole(path) as draft:
        draft.write_text(text, encoding="utf-8")
