# hpsots design --problem riverside.yaml --output results/riverside
inp: riverside.inp
catalog: riverside-new.csv
min_pressure: 40psi
refill_tanks: true
new: "tag:Meadow"
groups:
  Meadow Crescent: [E4, E6]
upgrades:
  cast iron:
    pipes: "tag:CI"
    reline: {roughness: 120, cost: 34/ft}
    replace: riverside-replace.csv
    duplicate: true
cases:
  growth:
    demand_multiplier: 1.25
  fire:
    fire_flow: 1000gpm
    min_pressure: 20psi
