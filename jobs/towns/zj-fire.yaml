# ZJ, all new, with a fire at each junction in turn.
catalog: ../../hpsots/files/catalogs/zj.csv
min_pressure: 22
fire_flow: 60 L/s
fire_pressure: 20
