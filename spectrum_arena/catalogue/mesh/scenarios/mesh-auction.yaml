model: mesh-auction
description: Six sessions bid for routes, and winners pay VCG prices
routers: 10
side: 220
bands: 3
sessions: 6
# The first seed at which every session can win and can lose, and winners can share the network.
network_seed: 4
# Wider than the book's 100 to 150, in which a bid hardly matters.
min_value: 10
max_value: 200
