title: The firefly algorithm for economic emission load dispatch, regenerated
description: >-
  Every table and figure of Apostolopoulos and Vlachos (2011), doi:10.1155/2011/523806, beside the proven optima.
sweeps:
  # Table 3 and Figures 1 to 3, and the firefly with repair at the same budget.
  - system=paper6 demand=1 losses=false,true algorithm=firefly_paper,firefly budget=600 seed=range(30)
  - >-
    system=paper6 demand=1 losses=false,true algorithm=goal_attainment algorithm.start=0.1
    algorithm.cost_goal=603 algorithm.emission_goal=0.2 algorithm.cost_weight=0.5 algorithm.emission_weight=0.5
  - system=paper6 demand=1 losses=false,true algorithm=exact
  # Section 6.3.2 and Figures 4 to 6.
  - system=paper6 demand=2.8 algorithm=firefly_paper,firefly budget=600 seed=range(30)
  - system=paper6 demand=2.8 algorithm=exact objective=cost,emission,weighted objective.normalize=false,true
  # Table 4.
  - system=kumar6 demand=500,700,900 objective=price_penalty algorithm=pso seed=range(30)
  # Table 5: each starting rule at each demand, with attraction and without.
  - >-
    system=kumar6 demand=500,700,900 algorithm=firefly_paper algorithm.start=uniform,low,middle
    algorithm.attractiveness=1,0 seed=range(30)
  - system=kumar6 demand=500,700,900 objective=weighted,price_penalty algorithm=exact
outputs: [paper, summary, settings]
