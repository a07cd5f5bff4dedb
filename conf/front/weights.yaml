# The weighted sum of cost and emission, with its weight varied.
name: weights
points: 21  # the size of the front
algorithm: exact  # what solves each sum: any algorithm, or your own .py file. Its options are +front.OPTION=VALUE
