# Chapter 2 at the book's smallest size.
model: mesh-tost
routers: 10
side: 1000
bands: 3
band_chance: 1
widths: [1.0, 1.5, 2.0]
tx_range: 500
interference_range: 500
# The book prints a power of 8.1e7 times the noise, which would reach only 158 m.
power: 8.1e9
noise: 1
gain: 62.5
sessions: 5
min_rate: 1
max_rate: 1
min_value: 1
max_value: 10
