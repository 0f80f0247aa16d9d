"""From a config to tables: the part of the workflow that does not need Snakemake.

Only SNAKEFILE is public. A study's own Snakefile includes it.
"""

from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
FILES = PACKAGE / "_files" if (PACKAGE / "_files").exists() else PACKAGE.parent
SNAKEFILE = str(FILES / "Snakefile")

__all__ = ["SNAKEFILE"]
Record = dict[str, Any]
