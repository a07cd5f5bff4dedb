title: The searches on unit commitment and storage
description: >-
  Six searches and the exact solver on the classic commitment systems and on a day with a battery, each at its default
  budget, with 10 seeds.
# The long form: eeld study commitment system=uc4,uc10,uc20,uc40,uc60,uc80,uc100,hybrid6 'seed=range(30)' hydra/launcher=joblib
sweeps:
  - >-
    system=uc4,uc10,uc20,uc40,hybrid6
    algorithm=exact,firefly_memetic,firefly,firefly_levy,pso,ga,scipy_de
    objective=cost seed=range(10)
