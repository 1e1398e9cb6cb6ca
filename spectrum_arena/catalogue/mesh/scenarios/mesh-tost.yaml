model: mesh-tost
description: Six routers bid to transmit under TOST, which is not truthful
routers: 6
side: 1000
bands: 2
band_chance: 1
widths: [1.0, 1.5]
tx_range: 500
interference_range: 500
power: 8.1e9
noise: 1
gain: 62.5
sessions: 2
min_rate: 1
max_rate: 1
min_value: 1
max_value: 10
