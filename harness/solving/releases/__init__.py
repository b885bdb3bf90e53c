"""Other releases of a solver than the one that is installed, as in "solver": "cplex==22.1.2".

A process can import only one release of a package. So each lies in a folder of its own, which goes
first on the search path of the processes that use it.

installing  puts a release in the user's cache
stand_in    answers for it while an experiment is planned, by asking such a process
"""
