reader:
  name: auto
length: null
unit: null
weight: null
node_table: nodes.csv
merge_parallel: false
coordinates: auto
encoding: null
decimal: auto
topology: net.csv
replicas: 1
p_min: 2
p_max: 2
candidates: null
existing: null
placement:
  name: fixed
  nodes:
  - A
attack:
  name: fixed
  links:
  - - B
    - C
  nodes:
  - fork
metrics:
- aca
- mu_aca
metric: {}
plugins: []
solver: auto
seed: 0
threads: null
tracking: none
output: what-if
overwrite: false
