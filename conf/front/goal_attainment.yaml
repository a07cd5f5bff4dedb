# Goal attainment, with its weights varied.
name: goal_attainment
points: 21  # the size of the front
