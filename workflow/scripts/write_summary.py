from metapop.report import pages
from metapop.sweep import store
from metapop.sweep.job import logged

with logged(snakemake.log[0]):
    pages.write(store.fetch(snakemake.params.configs))
