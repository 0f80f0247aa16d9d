sweeps:
  - name: made-up
    kappa: 0.5
    K: 6
    species:
      stages: [young, adult]
      survival: [[0, 0], [0.5, 0.6]]
      fecundity: [[0, {between: [0.5, 1.5]}], [0, 0]]
    census: counts.csv
    mu_today: 0.1
    horizon: 4
    optimum: false
    error: 0.2
    budget: 1
    actions: [{name: Dig, cost: 1, enlarge: {2: 3}}]
