# A market on your own traffic. The sample is made up; paths start from this file.
model: market
users: 16
channels: 4
subcarriers: 32
risk_tolerance: 0.25
traffic_trace: data/traffic.csv
