reader:
  name: auto
length: null
unit: null
weight: users
node_table: nodes.csv
merge_parallel: false
coordinates: auto
encoding: null
decimal: auto
topology: net.csv
replicas: 1
p_min: 1
p_max: 2
candidates: null
existing: null
placement:
  name: kbest
  k: 500
  method: auto
  time_limit: 600.0
attack:
  name: srlg
  method: auto
  time_limit: null
  groups: duct
metrics:
- aca
- mu_aca
metric: {}
plugins: []
solver: auto
seed: 0
threads: null
tracking: none
output: o
overwrite: false
