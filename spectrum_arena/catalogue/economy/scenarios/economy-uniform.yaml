model: economy
description: The same, but both pay the highest losing bid
providers: 2
supply: 3
cap: 2
pricing: uniform
bid_prices: [0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3]
mean_term: 2
seasons: [0.4, 1.6]
mean_season: 10
mean_busy: 1.0
mean_idle: 4.0
channel_capacity: 3
price_levels: [0.5, 0.75, 1, 1.25, 1.5, 2, 2.5]
loyalty: 0.25
classes:
  - {bandwidth: 1, arrival_rate: {peak: 6, price_sensitivity: 1.0}, service_rate: 0.5, price: 1.0, refund: 1.0}
  - {bandwidth: 2, arrival_rate: {peak: 3, price_sensitivity: 0.3}, service_rate: 1.0, price: 3.0, refund: 3.0}
