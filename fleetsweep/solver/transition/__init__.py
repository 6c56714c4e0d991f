"""What to buy in which year. `docs/transition-model.md` has the formulation."""
