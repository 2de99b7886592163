# @package _global_
# The paper's Figure 3.
hydra:
  sweeper:
    params:
      network: balerma
      algorithm: pso
      algorithm.particles: 100
      algorithm.w_ini: 0.3,0.4,0.5,0.6,0.7,0.8,0.9,1.0
      algorithm.w_fin: 0.3,0.4,0.5,0.6,0.7,0.8,0.9,1.0
      seed: range(10)
