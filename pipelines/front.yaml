title: Ways to the cost-emission front
description: >-
  Weights, goal attainment, the multi-objective firefly and NSGA-II against the exact front, by hypervolume and IGD+.
  NSGA-II needs the pymoo extra, and is skipped without it.
sweeps:
  - system=ieee30,emission10,emission40 front=exact,weights,goal_attainment front.points=30
  # nsga2 needs `pip install 'eeld[pymoo]'`.
  - system=ieee30,emission10,emission40 front=firefly,nsga2 front.points=30 budget=20000 seed=range(10)
