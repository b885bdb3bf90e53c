"""A model file that trackbench did not write: reading it twice, and converting it for any solver.

files        finds its format, and unpacks it
respelling   respells what CPLEX would misread or refuse
description  holds a model as arrays, and finds the first difference between two
convexity    tells whether its objective is convex
by_cplex     reads it with CPLEX
by_highs     reads it with HiGHS
dialects     knows where the two differ for a reason, and what a warning means
witnesses    decides which reading to take, or to refuse the file
conversion   writes it as MPS with plain names, and checks that nothing changed
reordering   shuffles the columns of that file, for a replicate
run_file     keeps the conversion for the next runs, and gives each run its file
"""
