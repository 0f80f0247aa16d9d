# Which of four networks keeps five large and five small patches alive longest?
# snakemake --cores 32 --configfile config/ten-patches.yaml
sweeps:
  - name: ten-patches
    kappa: &patches [[1, 0.25, 1, 0.25, 1, 0.25, 1, 0.25, 1, 0.25]]
    network: &networks [chain, ring, star, complete] # the first patch is the centre of the star
    K: [300, 1000]
    mu: [{from: 1e-5, to: 1e-2, points: 13, scale: log}] # about 1/K, where the optimum lies
    methods: [crossover]
    optimum: true

  - name: ten-small-patches
    kappa: *patches
    network: *networks
    K: [12] # too few for the crossover theory, and few enough for rare-event simulation
    mu: [{from: 0.1, to: 10, points: 5, scale: log}]
    methods: [splitting, wkb]
    error: 0.1
