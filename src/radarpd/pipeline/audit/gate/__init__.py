"""The parts of the Monte Carlo gate, which `audit/checks.py` runs. docs/checks.md has the method.

`scenarios` chooses where to look, and `effort` how many draws to make. `one_scenario` then runs
the tests of `false_alarms`, `table_pd` and `solver_pd` at each place, and `pooling` joins the
evidence against the solver. `verdicts` holds the rules that all the tests share.
"""
