# The keys of `defend`, besides those of `run`.
defaults:
  - config
  - _self_
  - defender: optimal

measures: [protect]
invest: 5
steps: null
price: count
max_link_length: null
target: null
defenders: []
