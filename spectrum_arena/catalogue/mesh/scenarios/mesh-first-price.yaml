model: mesh-auction
description: The same auction, but winners pay their bids
routers: 10
side: 220
bands: 3
sessions: 6
network_seed: 4
min_value: 10
max_value: 200
pricing: first-price
expert: shading
