# Any single-objective algorithm of pymoo. Needs the `pymoo` extra.
name: pymoo
method: DE  # the name of its class in pymoo, such as DE, GA, PSO or CMAES
settings: {}  # arguments of the method, by name
lamarckian: false  # go on from the repaired candidates, and not from those proposed
