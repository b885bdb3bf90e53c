"""Each solver writes a log through its own interface, which also says how the solve ended."""

from dataclasses import dataclass

import cplex
import gurobipy
import highspy
import numpy as np
import pyscipopt


@dataclass
class Reported:
    status: str
    time: float
    nodes: int
    objective: float | None
    bound: float | None
    version: str
    ticks: float | None = None


def _row(weights):
    return " + ".join(f"{weight} x{column}" for column, weight in enumerate(weights))


def write_model(path, kind, seed=0):
    """A knapsack, that with a row which cannot hold, or a market split that nobody finishes."""
    random = np.random.default_rng(seed)
    columns = 60 if kind == "hard" else 22
    weights = random.integers(1, 100, (7 if kind == "hard" else 3, columns))
    if kind == "hard":
        objective = "Minimize\n obj: " + " + ".join(f"s{n} + t{n}" for n in range(len(weights)))
        rows = [f"{_row(own)} + s{n} - t{n} = {own.sum() // 2}" for n, own in enumerate(weights)]
    else:
        profits = weights.sum(axis=0) + random.integers(1, 30, columns)
        objective = f"Maximize\n obj: {_row(profits)}"
        rows = [f"{_row(own)} <= {own.sum() // 2}" for own in weights]
    if kind == "infeasible":
        rows.append("x0 + x1 >= 3")
    lines = [objective, "Subject To", *(f" c{n}: {row}" for n, row in enumerate(rows)), "Binary"]
    lines += [" " + " ".join(f"x{column}" for column in range(columns)), "End\n"]
    path.write_text("\n".join(lines))
    return path


def with_cplex(model, log, limit, seed=0):
    statuses = {101: "solved", 102: "solved", 103: "infeasible", 107: "time_limit"}
    with log.open("w") as stream, cplex.Cplex() as solver:
        solver.set_results_stream(stream)
        solver.set_log_stream(stream)
        solver.read(str(model))
        solver.parameters.threads.set(1)
        solver.parameters.timelimit.set(limit)
        solver.parameters.randomseed.set(seed)
        began = solver.get_time()
        ticks_before = solver.get_dettime()
        solver.solve()
        solution = solver.solution
        has_solution = solution.is_primal_feasible()
        return Reported(
            status=statuses[solution.get_status()],
            time=solver.get_time() - began,
            ticks=solver.get_dettime() - ticks_before,
            nodes=solution.progress.get_num_nodes_processed(),
            objective=solution.get_objective_value() if has_solution else None,
            bound=solution.MIP.get_best_objective() if has_solution else None,
            version=solver.get_version(),
        )


def with_gurobi(model, log, limit, seed=0, **parameters):
    statuses = {2: "solved", 3: "infeasible", 6: "infeasible", 8: "other_limit", 9: "time_limit"}
    with (
        gurobipy.Env(params={"LogFile": str(log), "LogToConsole": 0}) as environment,
        gurobipy.read(str(model), environment) as solver,
    ):
        for name, value in {"Threads": 1, "TimeLimit": limit, "Seed": seed, **parameters}.items():
            solver.setParam(name, value)
        solver.optimize()
        return Reported(
            status=statuses[solver.Status],
            time=solver.Runtime,
            ticks=1000 * solver.Work,
            nodes=int(solver.NodeCount),
            objective=solver.ObjVal if solver.SolCount else None,
            bound=solver.ObjBound if solver.SolCount else None,
            version=".".join(map(str, gurobipy.gurobi.version())),
        )


def with_scip(model, log, limit, seed=0):
    statuses = {"optimal": "solved", "infeasible": "infeasible", "timelimit": "time_limit"}
    solver = pyscipopt.Model()
    solver.setLogfile(str(log))
    solver.printVersion()
    solver.readProblem(str(model))
    solver.setParam("limits/time", limit)
    solver.setParam("randomization/randomseedshift", seed)
    solver.optimize()
    solver.setLogfile(None)
    has_solution = solver.getNSols() > 0
    return Reported(
        status=statuses[solver.getStatus()],
        time=solver.getSolvingTime(),
        nodes=solver.getNTotalNodes(),
        objective=solver.getObjVal() if has_solution else None,
        bound=solver.getDualbound() if has_solution else None,
        version=f"{solver.getMajorVersion()}.{solver.getMinorVersion()}.{solver.getTechVersion()}",
    )


def with_highs(model, log, limit, seed=0):
    statuses = {"kOptimal": "solved", "kInfeasible": "infeasible", "kTimeLimit": "time_limit"}
    solver = highspy.Highs()
    solver.setOptionValue("log_to_console", False)
    solver.setOptionValue("log_file", str(log))
    solver.setOptionValue("time_limit", float(limit))
    solver.setOptionValue("random_seed", seed)
    solver.readModel(str(model))
    solver.run()
    solver.setOptionValue("log_file", "")
    info = solver.getInfo()
    has_solution = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return Reported(
        status=statuses[solver.getModelStatus().name],
        time=solver.getRunTime(),
        nodes=info.mip_node_count,
        objective=info.objective_function_value if has_solution else None,
        bound=info.mip_dual_bound if has_solution else None,
        version=solver.version(),
    )


SOLVERS = {"cplex": with_cplex, "gurobi": with_gurobi, "scip": with_scip, "highs": with_highs}
