# Ant colony search for continuous domains, then Nelder-Mead: our reading of the hybrid the paper compares with.
name: aco_simplex
population: 20  # the number of ants in a generation
archive: 30  # the number of good solutions that act as the pheromone
locality: 0.2  # q; lower makes ants favour the best of the archive
evaporation: 0.85  # ξ, the width of an ant's step against the spread of the archive
simplex_share: 0.25  # the share of the budget left to the simplex
