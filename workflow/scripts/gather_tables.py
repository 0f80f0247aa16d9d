from metapop.sweep.gather import gather
from metapop.sweep.job import light

with light(snakemake.log[0], snakemake.params.folders):
    gather(snakemake.params.plan)
