# @package algorithm
# Plain PSO, under the speed limit and penalty of H-PSOTS.
defaults:
  - /algorithm/hpsots@_here_
  - _self_
tabu_size: 0
shift_at_gbest: false
