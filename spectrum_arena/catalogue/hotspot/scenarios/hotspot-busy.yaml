model: hotspot
description: The paper's hotspot with four times the arrivals
channels: 3
channel_capacity: 5
mean_busy: 0.5
mean_idle: 1.0
lease_cost: {scale: 0.06666666666666667, exponent: 2.5}
classes:
  - {bandwidth: 1, arrival_rate: {peak: 1.0}, service_rate: 1.0, price: 2.0, refund: {share: 0.5}}
  - {bandwidth: 2, arrival_rate: {peak: 4.0}, service_rate: 0.5, price: 1.4, refund: {share: 0.5}}
  - {bandwidth: 3, arrival_rate: {peak: 3.0}, service_rate: 0.25, price: 0.98, refund: {share: 0.5}}
