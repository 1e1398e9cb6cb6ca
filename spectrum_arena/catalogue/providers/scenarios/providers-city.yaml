model: providers
description: Eight unequal hotspots, who see only a summary of their rivals
observation: summary
expert: mean-field
max_cycles: 2000
channel_capacity: 3
providers:
  - {channels: 2, mean_busy: 1.0, mean_idle: 4.0, lease_cost: 1.0}
  - {channels: 3, mean_busy: 1.0, mean_idle: 4.0, lease_cost: 1.5}
  - {channels: 1, mean_busy: 1.0, mean_idle: 4.0, lease_cost: 0.5}
  - {channels: 2, mean_busy: 1.0, mean_idle: 2.0, lease_cost: 0.8}
  - {channels: 1, mean_busy: 0.5, mean_idle: 8.0, lease_cost: 0.6}
  - {channels: 3, mean_busy: 2.0, mean_idle: 4.0, lease_cost: 1.2}
  - {channels: 2, mean_busy: 0.5, mean_idle: 6.0, lease_cost: 1.2}
  - {channels: 1, mean_busy: 1.0, mean_idle: 2.0, lease_cost: 0.4}
price_levels: [0.5, 0.75, 1, 1.25, 1.5, 2, 2.5]
loyalty: 0.25
classes:
  - {bandwidth: 1, arrival_rate: {peak: 24, price_sensitivity: 1.0}, service_rate: 0.5, price: 1.0, refund: 1.0}
  - {bandwidth: 2, arrival_rate: {peak: 12, price_sensitivity: 0.3}, service_rate: 1.0, price: 3.0, refund: 3.0}
