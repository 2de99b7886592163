# KL, all new, with a fire at each junction in turn.
catalog: prices.csv
min_pressure: 28
fire_flow: 63.09 L/s
fire_pressure: 14
