model: dpass
description: Two operators with stations close together
users: 8
actions: assisted
operators:
  - {stations: [450], bandwidth: 5.0e6, fixed_cost: 0.3}
  - {stations: [550], bandwidth: 5.0e6, fixed_cost: 0.3}
