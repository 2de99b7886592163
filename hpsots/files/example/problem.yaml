# hpsots design --problem problem.yaml
inp: town.inp
catalog: sizes.csv
min_pressure: 20
max_pressure: 6.5bar
max_velocity: 2
existing: [P1]
junctions:
  Clinic: {min_pressure: 30}
pipes:
  P9: {sizes: [150, 200, 250]}
cases:
  fire at the works:
    demands: {Works: 15 L/s}
    min_pressure: 14
    max_velocity: 3
