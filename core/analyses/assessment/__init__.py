"""`assess`: a group of the other analyses' jobs with a planner's defaults, and a brief of them."""
