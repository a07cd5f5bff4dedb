# A firefly that knows where the valve points are, with local search and restarts.
name: firefly_memetic
population: 32  # the number of fireflies
absorption: 1.0  # γ, how fast attraction fades with distance
subset: 0.2  # the mean share of the units that one move changes
snapping: true  # move units with rippled costs onto their valve points
slack_unit: true  # let one unit take up the imbalance, instead of all
greedy: true  # keep a move only if it gains
local_search: true  # polish the brightest firefly by exchanges between two units
restarts: true  # start a new swarm when this one stops gaining
