"""The crossover theory: T with its prefactor at μ of order 1/K. See docs/crossover.md."""
