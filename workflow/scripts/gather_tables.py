from metapop.sweep.gather import gather
from metapop.sweep.job import logged

with logged(snakemake.log[0]):
    gather(snakemake.params.plan)
