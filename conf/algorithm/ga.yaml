# Real-coded genetic algorithm: binary tournaments, simulated binary crossover, polynomial mutation, elitism.
name: ga
population: 50  # the number of parents, and of children in a generation
crossover: 0.9  # the chance that two parents are crossed
crossover_index: 2.0  # η of the crossover; higher keeps children nearer their parents
mutations: 1.0  # the mean number of outputs mutated in a child
mutation_index: 10.0  # η of the mutation; higher makes smaller steps
lamarckian: true  # go on from the repaired candidates, and not from those proposed
