# SciPy's differential evolution, without its final polish.
name: scipy_de
population: 50  # the number of members
strategy: best1bin  # SciPy's name of the strategy
recombination: 0.7  # the crossover probability
lamarckian: false  # go on from the repaired candidates, and not from those proposed
