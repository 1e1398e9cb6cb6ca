# Chapter 3 at the book's size. Too large for an environment: use it with `solve`.
model: mesh-admission
routers: 36
layout: grid
side: 1000
bands: 9
radios: 3
tx_range: 250
interference_range: 500
gain: 3.90625
noise: 1.0e-10
sessions: 18
min_rate: 10
max_rate: 30
min_value: 100
max_value: 300
