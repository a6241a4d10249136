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
p_min: 1
p_max: 2
candidates: null
existing: null
placement:
  name: fixed
  nodes:
  - A
attack:
  name: clsd
  method: auto
  time_limit: null
  cost: null
  protected: null
metrics:
- aca
- mu_aca
- downtime
metric: {}
objective: downtime
plugins: []
solver: auto
seed: 0
measures: sites.csv
invest: 4
price: count
defender:
  name: optimal
  time_limit: 600.0
defenders: []
max_link_length: null
target: null
failures:
  name: rates
  cuts: 2.2
  repair: 24.0
  link_availability: null
  node_availability: 1.0
  replica_availability: 1.0
  groups: ducts.csv
  hazards: null
tolerance: 0.001
threads: null
tracking: none
output: downtime
overwrite: false
