"""From a state to the probabilities of the records: the routes, and the planner that picks one."""
