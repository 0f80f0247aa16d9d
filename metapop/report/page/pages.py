"""index.html and summary.md, and for Snakemake's report a page for each sweep and the config."""

import base64
import re
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt

from metapop.report.outputs import page_of
from metapop.report.text import summary
from metapop.report.text.markup import Anchors, Html
from metapop.sweep import store

HERE = Path(__file__).parent
SCALE = 0.46  # screen pixels for each of a figure's
OWN = re.compile(r"figures/[\w.-]+\.png|#[\w%-]*")  # a page embeds and links nothing else
TITLE = "How long the population lasts"


def write(configs: dict[str, str], figures: dict[str, Any], seeds: dict[str, int]) -> None:
    """`configs` holds the text of each config file, by its name."""
    results, found = store.folders().results, summary.parts(summary.Study(figures, seeds))
    _save(results / "summary.md", f"# {TITLE}\n\n{summary.markdown(summary.blocks(found))}")
    written = [
        Html(f"<h3>{escape(name)}</h3><pre>{escape(text)}</pre>") for name, text in configs.items()
    ]
    _save(
        results / "index.html",
        _page(TITLE, [*summary.blocks(found, more=["The config"]), *written]),
    )
    _save(results / "pages/config.html", _page("The config", written))
    for sweep in seeds:
        _save(results / page_of(sweep), _page(sweep, summary.blocks(found, sweep)))


def _page(title: str, blocks: Iterable[str]) -> str:
    """One file that needs no other, and no network."""

    def image(_: Any, tokens: Any, k: int, *__: Any) -> str:
        png = (store.folders().results / tokens[k].attrs["src"]).read_bytes()
        width, caption = int.from_bytes(png[16:20]) * SCALE, escape(tokens[k].content)
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        tag = f'<img alt="{caption}" title="{caption}" src="{source}"'
        # Several in one paragraph stand side by side.
        return (
            f'{tag} class="row">'
            if tokens[1:]
            else f'{tag} width="{width:.0f}"><small>{caption}</small>'
        )

    def heading(_: Any, tokens: Any, k: int, *__: Any) -> str:
        name = anchors.new(tokens[k + 1].content)
        return f'<{tokens[k].tag} id="{escape(name)}">'

    markdown, anchors = MarkdownIt("commonmark", {"html": False}).enable("table"), Anchors()
    markdown.validateLink = lambda url: bool(OWN.fullmatch(url))  # type: ignore[method-assign]
    markdown.add_render_rule("image", image)
    markdown.add_render_rule("heading_open", heading)
    style, script = ((HERE / f"page.{end}").read_text(encoding="utf-8") for end in ("css", "js"))
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}</title><style>{style}</style><h1>{escape(title)}</h1>",
            *(block if isinstance(block, Html) else markdown.render(block) for block in blocks),
            f"<script>{script}</script></html>\n",
        ]
    )


def _save(path: Path, text: str) -> None:
    with store.output(path) as draft:
        draft.write_text(text, encoding="utf-8")
