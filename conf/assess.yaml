# The keys of `assess`: those of `defend`, with a planner's defaults. Null lets the network decide.
defaults:
  - config
  - defender: optimal
  - _self_
  - override placement: pareto
  - override attack: null

attack: {}
replicas: null
p_min: 1
p_max: 3
objective: null
reach: null
measures: [add_link]
invest: null
steps: 5
price: null
max_link_length: null
target: null
defender:
  time_limit: 20.0
defenders: []
sla: null
