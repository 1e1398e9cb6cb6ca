# An auction on your own routers. The sample is made up; paths start from this file.
model: mesh-auction
routers_file: data/routers.csv
bands: 3
sessions:
  - {source: 0, destination: 3, rate: 40}
  - {source: 1, destination: 4, rate: 60}
  - {source: 4, destination: 2, rate: 50}
min_value: 10
max_value: 200
