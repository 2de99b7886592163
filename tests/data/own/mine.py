"""An algorithm of a user's own, with a helper beside it, and a package that it imports only as it runs."""

from helper import largest


class Mine:
    uses_evaluator_pool = False

    def search(self, problem, ledger, rng):
        from parts.sizes import ROWS

        ledger.evaluate(largest(problem, ROWS))
