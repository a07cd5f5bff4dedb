# NSGA-II, from the pymoo extra.
name: nsga2
points: 21  # the size of the front
