"""Plans under capacities, where a measure weakens an attack by an amount and does not block it."""
