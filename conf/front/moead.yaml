# MOEA/D, from the pymoo extra.
name: moead
points: 21  # the size of the front
population: 0  # the number of members; 0 makes it that of the points
archive: true  # draw the front from all candidates tried, and not from the last population
settings: {}  # arguments of the method, by name
lamarckian: true  # go on from the repaired candidates, and not from those proposed
