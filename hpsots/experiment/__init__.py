"""Many runs: the plan, the sweep that it comes from, and making its runs."""
