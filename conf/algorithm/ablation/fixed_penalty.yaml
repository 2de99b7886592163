# @package algorithm
# A huge penalty from the start.
defaults:
  - /algorithm/hpsots@_here_
  - _self_
penalty: 10.0
penalty_growth: 1.0
