# snakemake --cores 32 --configfile config/tutorial/ponds.yaml
sweeps:
  - name: newts
    landscapes:
      - name: Made-up ponds
        patches: ponds.csv
        capacity: area_m2
        dispersal: 400 # metres, as x and y are
    K: [400] # newts in the largest pond
    mu: [{from: 1e-4, to: 100, points: 19, scale: log}]
    methods: [crossover, wkb]
