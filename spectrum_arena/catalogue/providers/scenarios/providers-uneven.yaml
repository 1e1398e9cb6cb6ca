model: providers
description: A large hotspot and a small one
channel_capacity: 3
providers:
  - {channels: 2, mean_busy: 1.0, mean_idle: 4.0, lease_cost: 1.0}
  - {channels: 1, mean_busy: 1.0, mean_idle: 4.0, lease_cost: 0.5}
price_levels: [0.5, 0.75, 1, 1.25, 1.5, 2, 2.5]
loyalty: 0.25
classes:
  - {bandwidth: 1, arrival_rate: {peak: 6, price_sensitivity: 1.0}, service_rate: 0.5, price: 1.0, refund: 1.0}
  - {bandwidth: 2, arrival_rate: {peak: 3, price_sensitivity: 0.3}, service_rate: 1.0, price: 3.0, refund: 3.0}
