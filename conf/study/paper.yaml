# @package _global_
# The paper's comparison of PSO and H-PSOTS, beside our tuning of H-PSOTS.
hydra:
  sweeper:
    params:
      network: balerma,zj,rural
      algorithm: pso,hpsots_paper,hpsots
      seed: range(50)
