model: dpass-purchase
description: Two operators choose how much bandwidth to buy, and then bid
users: 8
bandwidth: 10.0e6
units: 20
max_purchase: 16
training_draws: 10000
operators:
  - {stations: [475], fixed_cost: 0.4, bandwidth_price: 1.6e-7}
  - {stations: [525], fixed_cost: 0.4, bandwidth_price: 1.6e-7}
