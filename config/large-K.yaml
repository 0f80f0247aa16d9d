# The best migration rate, by the exact master equation, to nine times the paper's largest K.
# snakemake --cores 32 --configfile config/large-K.yaml
sweeps:
  - name: large-K
    kappa: [0.25]
    K: [50, 100, 220, 400, 800, 1200, 2000]
    optimum: [master]
    fit_from: 220
