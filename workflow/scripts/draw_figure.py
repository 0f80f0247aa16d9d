from metapop.report.plots.draw import save_all
from metapop.sweep.job import light
from metapop.sweep.store import fetch

if __name__ == "__main__":  # and not a worker
    with light(snakemake.log[0], snakemake.params.folders):
        save_all(fetch(snakemake.params.figures), snakemake.threads)
