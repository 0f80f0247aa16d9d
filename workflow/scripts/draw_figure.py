from metapop.report.plots.draw import save
from metapop.sweep.job import light
from metapop.sweep.store import fetch

with light(snakemake.log[0], snakemake.params.folders):
    save(fetch(snakemake.params.figure), snakemake.output)
