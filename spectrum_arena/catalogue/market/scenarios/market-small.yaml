model: market
description: 16 users lease 4 channels of 32 subcarriers
users: 16
channels: 4
subcarriers: 32
tenure: lease
risk_tolerance: 0.25
