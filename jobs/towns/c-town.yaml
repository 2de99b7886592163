# C-Town (Ostfeld et al. 2012) with 10% more demand. Any pipe may be replaced.
catalog: prices.csv
min_pressure: 25
junctions: {
  "J415": {min_pressure: none}, "J416": {min_pressure: none}, "J418": {min_pressure: none},
  "J419": {min_pressure: none}, "J420": {min_pressure: none}, "J422": {min_pressure: none},
  "J425": {min_pressure: none}, "J426": {min_pressure: none}, "J427": {min_pressure: none},
  "J233": {min_pressure: none}, "J441": {min_pressure: none}, "J363": {min_pressure: none},
  "J364": {min_pressure: none}, "J371": {min_pressure: none}, "J384": {min_pressure: none},
  "J385": {min_pressure: none}, "J394": {min_pressure: none}, "J399": {min_pressure: none},
  "J401": {min_pressure: none}, "J406": {min_pressure: none}, "J407": {min_pressure: none},
  "J14": {min_pressure: none}, "J15": {min_pressure: none}, "J16": {min_pressure: none},
  "J17": {min_pressure: none}, "J18": {min_pressure: none}, "J19": {min_pressure: none},
  "J20": {min_pressure: none}, "J21": {min_pressure: none}, "J22": {min_pressure: none},
  "J23": {min_pressure: none}, "J256": {min_pressure: none}, "J269": {min_pressure: none},
  "J273": {min_pressure: none}, "J274": {min_pressure: none}, "J276": {min_pressure: none},
  "J280": {min_pressure: none}, "J285": {min_pressure: none}, "J287": {min_pressure: none},
  "J288": {min_pressure: none}, "J289": {min_pressure: none}, "J290": {min_pressure: none},
  "J291": {min_pressure: none}, "J292": {min_pressure: none}, "J299": {min_pressure: none},
  "J300": {min_pressure: none}, "J301": {min_pressure: none}, "J302": {min_pressure: none},
  "J304": {min_pressure: none}, "J306": {min_pressure: none}, "J307": {min_pressure: none},
  "J309": {min_pressure: none}, "J317": {min_pressure: none}, "J323": {min_pressure: none},
  "J220": {min_pressure: 22}, "J221": {min_pressure: 3}, "J51": {min_pressure: 21}, "J53": {min_pressure: 20},
  "J54": {min_pressure: 23}, "J332": {min_pressure: 16}, "J64": {min_pressure: 23}, "J65": {min_pressure: 23},
  "J67": {min_pressure: 23}, "J73": {min_pressure: 23}, "J257": {min_pressure: 18}, "J156": {min_pressure: 19},
  "J580": {min_pressure: 19}, "J490": {min_pressure: 19}, "J494": {min_pressure: 12}, "J496": {min_pressure: 18},
  "J497": {min_pressure: 19}, "J297": {min_pressure: 3}, "J298": {min_pressure: 22}, "J201": {min_pressure: 16},
  "J102": {min_pressure: 23}, "J39": {min_pressure: 24},
  }
upgrade: replace
cases:
  growth: {demand_multiplier: 1.1}
