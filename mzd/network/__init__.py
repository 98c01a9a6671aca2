"""The problem, its designs, and the one evaluator that routes, prices and checks them."""
