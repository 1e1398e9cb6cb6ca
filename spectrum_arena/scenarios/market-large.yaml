model: market
description: 100 users lease 48 channels of 128 subcarriers
users: 100
channels: 48
subcarriers: 128
tenure: lease
# Here a portfolio trader earns less than one who holds.
expert: shadow-price
