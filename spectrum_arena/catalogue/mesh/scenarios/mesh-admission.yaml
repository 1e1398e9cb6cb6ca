model: mesh-admission
description: A provider admits some of twelve sessions under uncertain supply
routers: 9
layout: grid
side: 400
bands: 3
band_chance: 1
radios: 3
tx_range: 250
interference_range: 500
gain: 3.90625
noise: 1.0e-10
sessions: 12
min_rate: 4
max_rate: 12
min_value: 100
max_value: 300
# Enough to hold all 13,824 maximal sets, so that which sessions fit is exact.
samples: 20000
