model: market
description: The papers' market, with permanent sales
users: 100
channels: 48
subcarriers: 128
tenure: permanent
