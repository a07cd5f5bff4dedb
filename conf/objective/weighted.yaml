# weight × cost + (1 − weight) × emission (the paper's equation 6.1).
name: weighted
weight: 0.5  # the weight of cost; emission has the rest
normalize: false  # divide cost and emission by their ranges between the two optima
