"""A problem, an evaluator and a random generator in; a result out."""
