"""What `exact` and `milp` share: the columns and rows of their models, and how they explain infeasibility."""
