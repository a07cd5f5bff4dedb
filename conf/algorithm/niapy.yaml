# Any algorithm of NiaPy. Needs the `niapy` extra.
name: niapy
method: FireflyAlgorithm  # the name of its class in NiaPy, such as GreyWolfOptimizer
settings: {}  # arguments of the method, by name
