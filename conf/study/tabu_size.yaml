# @package _global_
# The paper's Figure 5.
hydra:
  sweeper:
    params:
      network: balerma
      algorithm: hpsots
      algorithm.tabu_size: 1,2,3,4
      seed: range(50)
