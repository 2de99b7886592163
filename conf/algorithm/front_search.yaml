_target_: hpsots.FrontSearch
tolerance: null # it stops when doubling its work gains no more of the hypervolume; by default 0 under a budget, else 0.0001
exhaustive_solves: 1000000 # it tries every design if that takes no more solves; an EPANET solve counts as 15
