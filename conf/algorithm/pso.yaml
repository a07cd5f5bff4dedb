# Particle swarm with Clerc and Kennedy's constriction coefficients, on a ring.
name: pso
population: 20  # the number of particles
inertia: 0.7298  # the share of its velocity that a particle keeps
cognitive: 1.49618  # the pull toward a particle's own best
social: 1.49618  # the pull toward the best of its neighbourhood
neighbours: 2  # how many particles on each side of the ring it listens to
speed_limit: 0.5  # the longest move, as a share of a unit's range
lamarckian: true  # go on from the repaired candidates, and not from those proposed
