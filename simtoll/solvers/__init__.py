"""One MILP type and one interface over Gurobi and HiGHS. Knows nothing of roads."""
