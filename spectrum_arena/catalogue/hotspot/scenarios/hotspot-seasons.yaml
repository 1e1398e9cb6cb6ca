model: hotspot
description: A hotspot with a busy hour that the agent must infer, so that memory pays
max_cycles: 3000
channels: 2
channel_capacity: 3
mean_busy: 1.0
mean_idle: 10.0
lease_cost: 1.0
seasons: [0.2, 0.2, 0.2, 3.4]
mean_season: 30.0
season_visible: false
classes:
  - {bandwidth: 2, arrival_rate: 3.0, service_rate: 0.25, price: 1.0, refund: 1.0}
  - {bandwidth: 2, arrival_rate: 1.0, service_rate: 2.0, price: 5.0, refund: 3.0}
