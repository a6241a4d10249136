"""`routes`: two diverse routes for each user, or an audit of circuits, and the downtime on them."""
