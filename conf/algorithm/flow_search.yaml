_target_: hpsots.FlowSearch
patience: 40 # it stops after this many stale rounds, plus as many as it took to find its best design
region_pipes: 70 # the mean size of a region in the polish
exhaustive_solves: 1000000 # all cheaper designs are tried if that takes no more batch solves
