# The figures of Khasin, Meerson, Khain and Sander, and three studies that go beyond them.
# README.md in this folder lists every key.
seed: 1

sweeps:
  - name: wkb-and-master
    figure: fig2
    kappa: [0.25] # a number k means two patches, [1, k]
    K: [220]
    mu:
      - 0
      - {from: 1e-6, to: 0.1, points: 16, scale: log}
      - {from: 0.1, to: 1, points: 19}
      - {from: 1, to: 5, points: 21}
    methods: [master, wkb]

  - name: small-K
    figure: fig3
    kappa: [0.25]
    K: [20, 30, 40, 50]
    mu:
      - {from: 0, to: 0.3, points: 61}
      - {from: 1e-7, to: 1e3, points: 61, scale: log}
    methods: [master]
    optimum: true

  - name: small-K-simulated
    figure: fig3
    kappa: [0.25]
    K: [20] # plain simulation ends near ln T = 15, and K = 30 is past that
    mu: [1e-5, 0.003, 1, 10] # splitting, below, is far quicker near the peak
    methods: [ssa]
    error: 0.1 # the standard error of ln T; half of it costs four times as much

  - name: small-K-splitting
    figure: fig3
    kappa: [0.25]
    K: [20, 30, 40, 50]
    mu: [0.02, 0.045, 0.09, 0.16, 0.24]
    methods: [splitting]
    error: 0.1

  - name: scaling
    kappa: [0.25]
    K: [20, 30, 40, 50, 70, 100, 220, 400]
    optimum: true
    fit_from: 100 # below this, μ*K is not yet linear in 1/K

  - name: quasi-stationary
    kappa: [0.25]
    K: [100]
    mu: [0.01, 0.1, 1, 10]
    methods: [qsd]
    distribution: true

  - name: three-patches
    kappa: [[1, 0.5, 0.25]]
    network: [chain, complete]
    K: [12]
    mu: [0, {from: 1e-3, to: 100, points: 16, scale: log}]
    methods: [master, wkb]
