title: Population, generations and absorption
description: >-
  The paper's claim that population, generations and absorption decide how the firefly algorithm converges, tried on
  the published method and on the one with repair.
sweeps:
  # The budget is the population times 10, 50 and 250 generations. The paper has 12, 50 and an absorption of 1.
  - >-
    system=paper6 demand=2.8 algorithm=firefly_paper,firefly algorithm.absorption=0.01,1,10,100 seed=range(20)
    algorithm.population=6 budget=60,300,1500
  - >-
    system=paper6 demand=2.8 algorithm=firefly_paper,firefly algorithm.absorption=0.01,1,10,100 seed=range(20)
    algorithm.population=12 budget=120,600,3000
  - >-
    system=paper6 demand=2.8 algorithm=firefly_paper,firefly algorithm.absorption=0.01,1,10,100 seed=range(20)
    algorithm.population=48 budget=480,2400,12000
outputs: [findings, parameters, summary, settings]
