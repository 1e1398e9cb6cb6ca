model: dpass
description: Two operators with the paper's stations, who seldom want the same user
users: 8
actions: assisted
operators:
  - {stations: [250], bandwidth: 5.0e6, fixed_cost: 0.3}
  - {stations: [750], bandwidth: 5.0e6, fixed_cost: 0.3}
