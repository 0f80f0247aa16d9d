# snakemake --cores 32 --configfile config/tutorial/census.yaml
# The ponds and the counts are made up. docs/tutorial-census.md explains each line.
results: results/census
sweeps:
  - name: newts
    landscapes:
      - {name: Made-up ponds, patches: ponds.csv, capacity: area_m2, dispersal: 400}
    K: 60
    species:
      stages: [adult]
      survival: [[{mean: 0.7, sd: 0.03}]] # from marked animals
      fecundity: [[{between: [0.2, 1.4], name: recruits}]] # hardly known
      transit_loss: 0.3
      catastrophes:
        - {chance: 0.2, fecundity: 0, scope: all}
        - {chance: {between: [0.005, 0.15], name: fish}, survival: 0.05, scope: patch}
    census: {file: counts.csv, detection: 0.7}
    mu_today: {between: [0.002, 0.5], scale: log} # not known at all
    horizon: 50
    actions: actions.csv
    budget: 45000
