"""A user's own function as a solver, as in "solver": "greedy.py:solve". See docs/own-solver.md.

finding  locates its files and hashes them, without running them
loading  imports it
task     is what it is given
answers  reads what it reports and returns
referee  tests those claims against the model
adapter  runs it as any solver is run
"""
