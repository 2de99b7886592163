# @package _global_
# What `python -m jobs.nightly` runs. No budget is in seconds, so that costs do not depend on the machine's speed.
evaluations:
  hpsots: null
  flow_search: 5000
budget:
  evaluations: ${evaluations.${hydra:runtime.choices.algorithm}}
hydra:
  sweeper:
    params:
      network: balerma,zj,rural
      algorithm: hpsots,flow_search
      seed: range(15)
