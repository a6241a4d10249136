"""Networks: the `Topology` type, and the way from any source to one."""
