# Set any key with KEY=VALUE, and sweep it with -m KEY=A,B. See docs/sweeps.md.
defaults:
  - system: paper6  # a built-in system, or the path of your own file
  - algorithm: firefly  # a built-in algorithm, or the path of your own .py file
  - objective: null  # by default weighted if the system has emission curves, else cost
  - front: null  # a way to trace the front, or the path of your own .py file, in place of an algorithm and an objective
  - model: null  # the path of your own .py file that changes the problem; with system=null it stands alone
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none
  - _self_

# These define the problem. They are declared in eeld/problem_options.py, whose config_lines() writes these lines.
demand: null  # a number, a list by period or a load profile; by default the system's own
losses: true  # count the transmission losses
emission_cap: null  # the most that may be emitted in all periods together, or of each gas, as {NOx:2100}
period_hours: null  # the length of a period, such as 0.25; by default what the profile or the system says, or 1
network: null  # keep to the lines, or else put all on one bus; by default they are kept, except for a MATPOWER case
contingencies: null  # N-1 security: no line may be overloaded after the loss of any other
emergency_rating: null  # a line's limit after an outage: a factor such as 1.4, or MATPOWER's rating B or C; it implies contingencies
reserve: null  # the spinning reserve that the units must hold together: a number, a list by period or a profile
pollutants: null  # the gases whose weighted sum is the emission; the others weigh 0. Write NOx or {NOx:1,SO2:0.5}
commitment: null  # let units switch off, or else keep all on; by default as the file says, and on in a table or a MATPOWER case

seed: 0
budget: null  # evaluations for each run; by default the algorithm's own
experiment: eeld  # the MLflow experiment that gets the runs

# These steer the sweep as a whole, and take one value each.
rerun: false  # true runs everything again, and replaces the stored runs
bound_seconds: 10  # the time allowed to bound each distinct problem; 0 logs no gaps
workers: null  # jobs given to the launcher; by default one a core, or 16 on SLURM
max_runs: 100000  # a larger sweep is refused

hydra:
  output_subdir: null
  job:
    name: eeld
    chdir: false
