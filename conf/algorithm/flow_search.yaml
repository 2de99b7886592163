_target_: hpsots.FlowSearch
patience: 40 # rounds without a cheaper design before it stops
region_pipes: 70 # the mean size of a neighbourhood in the polish
exhaustive_solves: 1000000 # all cheaper designs are tried if that takes no more batch solves
