# @package algorithm
# The ban holds to the end.
defaults:
  - /algorithm/hpsots@_here_
  - _self_
aspiration_share: 0.0
