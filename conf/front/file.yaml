# Your own Pareto method: front=my_method.py, and +front.OPTION=VALUE for its options.
name: file
path: ???
points: 21  # the size of the front
