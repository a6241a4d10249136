# The options of the groups `placement`, `attack` and `reader` come from each plugin's fields.
defaults:
  - _self_
  - placement: kbest
  - attack: clsd
  - reader: auto

topology: germany50
replicas: 5
p_min: 2
p_max: 12
candidates: null
existing: null
metrics: [aca, mu_aca]
metric: {}
plugins: []
solver: auto
seed: 0
threads: null
tracking: mlflow
output: null
overwrite: false

length: null
unit: null
weight: null
node_table: null
merge_parallel: false
coordinates: auto
encoding: null
decimal: auto
