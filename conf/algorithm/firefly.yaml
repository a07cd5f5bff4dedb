# Each firefly moves toward every brighter one (equation 5.4), with repair and a shrinking step.
name: firefly
population: 20  # the number of fireflies, n
alpha: 0.5  # α, the size of the first random step
shrink: 0.002  # the share of α left when the budget ends
attractiveness: 1.0  # β0, the attraction at distance zero (equation 5.1)
absorption: 1.0  # γ, how fast attraction fades with distance
exponent: 2.0  # m, the power of the distance
distance: euclidean  # how distance is measured
unit_box: true  # measure steps and distances in each unit's range, not in raw power
penalty: null  # the weight of a breach (equation 6.4); none means repair
start: uniform  # first positions: uniform (equation 6.5), low (6.7) or middle (6.8)
lamarckian: true  # go on from the repaired candidates, and not from those proposed
