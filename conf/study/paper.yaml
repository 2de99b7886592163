# @package _global_
# The paper's comparison.
hydra:
  sweeper:
    params:
      network: balerma,zj,rural
      algorithm: pso,hpsots
      seed: range(50)
