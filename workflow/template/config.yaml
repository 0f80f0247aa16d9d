# Your study. README.md in this folder lists every key, and paper.yaml reproduces the paper.
# `metapop plan` checks this file and predicts its cost. `snakemake --cores 32` runs it.
# Add values whenever you like: points that are already solved are kept.

seed: 1
max_seconds: 300 # a point predicted to take longer is skipped, with the reason
max_memory_gb: 8

sweeps:
  - name: my-sweep
    # One entry per landscape. A number k means two patches, [1, k]; a list gives every patch.
    kappa: [0.25, 0.5]
    network: [chain] # or ring, star, complete, grid, or a matrix
    K: [20, 40, 80] # patch i holds about kappa_i * K individuals
    # Migration per individual and generation. The best rate is usually within a few times 1/K.
    mu: [0, {from: 1e-4, to: 10, points: 26, scale: log}]
    methods: [auto, wkb] # auto takes the most accurate method that fits the budget
    optimum: true # also find the best mu at each K, and fit its scaling

  # A landscape from a spreadsheet beside this file, with columns name, area, x and y:
  # - name: my-ponds
  #   landscapes:
  #     - {patches: ponds.csv, capacity: area, dispersal: 500}
  #   K: [40] # individuals in the largest patch
  #   species:
  #     {birth: 0.6, death: 0.4, crowding: ceiling, transit_loss: 0.5, time_unit: year,
  #      catastrophes: {rate: 0.05, survival: 0, scope: patch}}
  #   mu: [0, {from: 1e-3, to: 0.3, points: 8, scale: log}]
  #   times: [20, 50, 100] # the risk of extinction by then
  #   mu_today: 0.02 # the rate that the species has now
  #   budget: 50000 # finds the best set of these actions
  #   actions:
  #     - {name: Dig out Ash, cost: 20000, enlarge: {Ash: 20}}
  #     - {name: Hedge, cost: 35000, add_links: {from: Ash, to: Elm}}
