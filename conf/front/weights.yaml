# The weighted sum of cost and emission, with its weight varied.
name: weights
points: 21  # the size of the front
