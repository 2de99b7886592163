# EPANET's Net3 with 30% more demand. Mains may be duplicated.
catalog: prices.csv
min_pressure: 24.62
junctions: {
  "10": {min_pressure: none}, "20": {min_pressure: none}, "40": {min_pressure: none}, "50": {min_pressure: none},
  "60": {min_pressure: none}, "601": {min_pressure: none}, "61": {min_pressure: none}, "120": {min_pressure: none},
  "129": {min_pressure: none}, "164": {min_pressure: none}, "169": {min_pressure: none},
  "173": {min_pressure: none}, "179": {min_pressure: none}, "181": {min_pressure: none},
  "183": {min_pressure: none}, "184": {min_pressure: none}, "187": {min_pressure: none},
  "195": {min_pressure: none}, "204": {min_pressure: none}, "206": {min_pressure: none},
  "208": {min_pressure: none}, "241": {min_pressure: none}, "249": {min_pressure: none},
  "257": {min_pressure: none}, "259": {min_pressure: none}, "261": {min_pressure: none},
  "263": {min_pressure: none}, "265": {min_pressure: none}, "267": {min_pressure: none},
  "269": {min_pressure: none}, "271": {min_pressure: none}, "273": {min_pressure: none},
  "275": {min_pressure: none},
  }
existing: ["20", "40", "50", "330", "333"]
upgrade: duplicate
cases:
  growth: {demand_multiplier: 1.3}
