from metapop.sweep import pages
from metapop.sweep.job import logged

with logged(snakemake.log[0]):
    pages.write(snakemake.params.configs)
