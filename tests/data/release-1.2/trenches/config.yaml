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
capacity: carries
replica_capacity: serves
topology: net.csv
replicas: 1
p_min: 0
p_max: 2
candidates: null
existing: null
placement:
  name: kbest
  k: 2
  method: auto
  time_limit: 600.0
attack:
  name: trench
  method: auto
  time_limit: null
  width: 25.0
  min_length: 500.0
  protected: null
metrics:
- aca
- mu_aca
- headroom
- peak_load
metric: {}
plugins: []
solver: auto
seed: 0
threads: null
tracking: none
output: trenches
overwrite: false
