# @package _global_
# Real towns of Scotland. The links, lengths, subscribers, data centres and prices are made up.
topology: links.csv
node_table: towns.csv
weight: Subscribers
candidates: Data centre
replicas: 3
p_min: 1
p_max: 4
