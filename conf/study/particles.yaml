# @package _global_
# The paper's Figure 4.
hydra:
  sweeper:
    params:
      network: balerma
      algorithm: pso
      algorithm.particles: 10,20,40,60,80,100,120,140,160,180,200
      seed: range(20)
