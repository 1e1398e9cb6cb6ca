model: sps
description: The policy server splits 10 MHz between the paper's two operators
users: 8
bandwidth: 10.0e6
units: 26
sessions: 1
# F + V·W = 2 and V·W / F = 4, on the paper's V-dominated line.
operators:
  - {stations: [250], fixed_cost: 0.4, bandwidth_price: 1.6e-7}
  - {stations: [750], fixed_cost: 0.4, bandwidth_price: 1.6e-7}
