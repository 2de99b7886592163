# @package algorithm
# Only particles that land on Gbest are shifted.
defaults:
  - /algorithm/hpsots@_here_
  - _self_
tabu_size: 0
