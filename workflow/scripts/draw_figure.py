from metapop.plots.draw import save
from metapop.sweep.job import logged

with logged(snakemake.log[0]):
    save(snakemake.params.figure, snakemake.output)
