title: What each ingredient of firefly_memetic buys
description: >-
  firefly_memetic whole, and with each ingredient turned off in turn, on five hard systems.
sweeps:
  - system=valve13,valve40,zones15,multifuel10,korea140 algorithm=firefly_memetic seed=range(15)
  - system=valve13,valve40,zones15,multifuel10,korea140 algorithm=firefly_memetic seed=range(15) algorithm.snapping=false
  - system=valve13,valve40,zones15,multifuel10,korea140 algorithm=firefly_memetic seed=range(15) algorithm.slack_unit=false
  - system=valve13,valve40,zones15,multifuel10,korea140 algorithm=firefly_memetic seed=range(15) algorithm.local_search=false
  - system=valve13,valve40,zones15,multifuel10,korea140 algorithm=firefly_memetic seed=range(15) algorithm.restarts=false
  - system=valve13,valve40,zones15,multifuel10,korea140 algorithm=firefly_memetic seed=range(15) algorithm.greedy=false
  - system=valve13,valve40,zones15,multifuel10,korea140 algorithm=firefly_memetic seed=range(15) algorithm.subset=1.0
outputs: [findings, summary, targets, ranks, convergence, tests, settings]
