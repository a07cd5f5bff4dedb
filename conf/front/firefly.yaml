# The multi-objective firefly, which yields a front in one run.
name: firefly
points: 21  # the size of the front
