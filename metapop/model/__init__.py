"""What is modelled: a landscape, a species, and the process that they make together."""
