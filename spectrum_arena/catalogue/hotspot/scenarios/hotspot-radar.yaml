model: hotspot
description: The small hotspot with nearly periodic owners, and dear evictions
expert: aged-smdp
channels: 2
channel_capacity: 3
mean_busy: 1.0
mean_idle: 4.0
periods: lognormal
lognormal_sigma: 0.25
lease_cost: 1.0
classes:
  - {bandwidth: 1, arrival_rate: 3.0, service_rate: 0.5, price: 1.0, refund: 4.0}
  - {bandwidth: 2, arrival_rate: 1.5, service_rate: 1.0, price: 3.0, refund: 12.0}
