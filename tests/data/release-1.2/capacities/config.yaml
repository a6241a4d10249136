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
topology: net.csv
replicas: 1
p_min: 0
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
metric: {}
plugins: []
solver: auto
seed: 0
measures: quotes.csv
invest: 550
price: count
defender:
  name: optimal
  time_limit: 600.0
defenders: []
max_link_length: null
target: null
threads: null
tracking: none
output: capacities
overwrite: false
