model: dpass
description: The contested auction, with continuous actions
users: 8
actions: continuous
operators:
  - {stations: [450], bandwidth: 5.0e6, fixed_cost: 0.3}
  - {stations: [550], bandwidth: 5.0e6, fixed_cost: 0.3}
