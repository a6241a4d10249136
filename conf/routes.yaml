# The keys of `routes`: those of `run`, without budgets and metrics, and with three of its own.
defaults:
  - _self_
  - placement: kbest
  - attack: clsd
  - failures: rates
  - reader: auto

topology: germany50
replicas: 5
candidates: null
existing: null
max_distance: null
tolerance: 0.001
circuits: null
sla: null
time_limit: 600.0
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
ends: null
sheet: null
node_sheet: null
delimiter: null
layout: auto
skip_rows: null
no_link: null
two_way: auto
components: auto
snap: null
crossings: apart
users: null
reach: 5
hub_reach: null
country: null
node_name: null
where: {}
