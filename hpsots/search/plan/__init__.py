"""Search for the plan with the fewest deficiencies. docs/plans.md gives the method."""
