# snakemake --cores 32 --configfile config/tutorial/ponds.yaml
# The ponds and the rates are made up. docs/tutorial.md explains each line.
sweeps:
  - name: newts
    landscapes:
      - name: Made-up ponds
        patches: ponds.csv
        capacity: area_m2
        dispersal: 400 # metres, as x and y are
    K: 60 # adult females in the largest pond
    species:
      stages: [adult]
      survival: [[0.7]]
      fecundity: [[0.6]] # new adult females for each one, in a good year
      crowding: ceiling
      transit_loss: {each: [0.3, 0.7]} # nobody knows, so try both
      catastrophes:
        - {chance: 0.2, fecundity: 0, scope: all} # a dry spring
        - {chance: 0.04, survival: 0.05, scope: patch} # fish get in
    start: full
    mu_today: 0.01 # about 1% a year set out for a pond next door
    mu: [0, {from: 0.001, to: 0.3, points: 8, scale: log}]
    times: [20, 50, 100]
    horizon: 100
    scenarios:
      - name: Drying
        habitat: {0: 1, 40: 0.6}
      - name: Restocking
        schedule: {years: {from: 10, to: 50, every: 10}, release: 20, to: Willow Mere}
