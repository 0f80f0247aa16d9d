"""From a config to tables: the part of the workflow that does not need Snakemake."""
