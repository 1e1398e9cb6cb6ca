format_version: 1
model: hotspot
name: hotspot-small
description: Two channels and two classes of customers
max_cycles: 100
expert: smdp
naive: complete-sharing
decimal_mark: null
date_order: null
trace_columns: null
trace_split: 0.7
trace_part: null
channels: 2
channel_capacity: 3
mean_busy: 1.0
mean_idle: 4.0
periods: exponential
lognormal_sigma: 1.5
pareto_shape: 1.5
occupancy_trace: data/occupancy_trace.npz
trace_time_unit: 40.0
channel_bands: null
busy_above_db: null
lease_cost: 1.0
classes:
- bandwidth: 1
  arrival_rate: 3.0
  service_rate: 0.5
  price: 1.0
  refund: 1.0
  max_blocking: null
  max_dropping: null
- bandwidth: 2
  arrival_rate: 1.5
  service_rate: 1.0
  price: 3.0
  refund: 3.0
  max_blocking: null
  max_dropping: null
