from metapop.report.plots.draw import save
from metapop.sweep.job import logged
from metapop.sweep.store import fetch

with logged(snakemake.log[0]):
    save(fetch(snakemake.params.figure), snakemake.output)
