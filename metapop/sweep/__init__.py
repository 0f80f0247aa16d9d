"""From a config to tables: the part of the workflow that does not need Snakemake.

Only SNAKEFILE is public. A study's own Snakefile includes it.
"""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
FILES = _PACKAGE / "_files" if (_PACKAGE / "_files").exists() else _PACKAGE.parent
SNAKEFILE = str(FILES / "Snakefile")

__all__ = ["SNAKEFILE"]
