model: market
description: 100 users lease 48 channels of 128 subcarriers
users: 100
channels: 48
subcarriers: 128
tenure: lease
# Here a shadow-price trader earns more than a portfolio trader.
expert: shadow-price
