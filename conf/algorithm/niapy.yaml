# Any algorithm of NiaPy. Needs the `niapy` extra.
name: niapy
method: FireflyAlgorithm  # the name of its class in NiaPy, such as GreyWolfOptimizer
settings: {}  # arguments of the method, by name
lamarckian: false  # go on from the repaired candidates, and not from those proposed
