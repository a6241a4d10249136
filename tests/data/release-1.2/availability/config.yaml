reader:
  name: auto
length: null
unit: null
weight: people
node_table: nodes.csv
merge_parallel: false
coordinates: auto
encoding: null
decimal: auto
users: user
topology: net.csv
replicas: 1
candidates: null
existing: null
placement:
  name: fixed
  nodes:
  - A
plugins: []
solver: auto
seed: 0
sla: 0.9999
failures:
  name: rates
  cuts: 2.2
  repair: 24.0
  link_availability: null
  node_availability: 1.0
  replica_availability: 1.0
  groups: ducts.csv
  hazards: hazards.csv
tolerance: 0.001
threads: null
tracking: none
output: availability
overwrite: false
