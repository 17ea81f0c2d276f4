"""Other solvers' status and optimum for an exported program."""

import os
import shutil
import subprocess

import highspy
import pytest


def highs(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")  # which cannot always tell infeasible from unbounded
    assert solver.readModel(str(path)) == highspy.HighsStatus.kOk
    solver.run()
    status = {"kOptimal": "optimal", "kInfeasible": "infeasible", "kUnbounded": "unlimited"}
    return status[solver.getModelStatus().name], solver.getInfo().objective_function_value


def cbc(path, *options):
    printed, answer = _run(path, "cbc", path, *options, "-presolve", "off", "-solve", "-solution")
    if answer is None:
        return "refused", printed
    words = answer.splitlines()[0].split()
    return {"Optimal": "optimal", "Infeasible": "infeasible", "Unbounded": "unlimited"}[words[0]], float(words[-1])


def glpk(path, *options):
    form = "--lp" if path.suffix == ".lp" else "--freemps"
    printed, answer = _run(path, "glpsol", form, path, *options, "--nopresol", "--write")
    if answer is None:
        return "refused", printed
    _, form, *_, primal, dual, value = next(line for line in answer.splitlines() if line.startswith("s ")).split()
    if form == "mip":  # which has one status, and none if even fractions are infeasible
        return "infeasible" if "NO PRIMAL FEASIBLE" in printed else {"o": "optimal", "n": "infeasible"}[dual], float(
            value
        )
    return "infeasible" if primal == "n" else {"ff": "optimal", "fn": "unlimited"}[primal + dual], float(value)


def _run(path, program, *words):
    if not shutil.which(program):
        (pytest.fail if os.environ.get("ETNAM_NEED_SOLVERS") else pytest.skip)(f"{program} is not on the PATH")
    answer = path.with_suffix(".answer")
    answer.unlink(missing_ok=True)
    done = subprocess.run([program, *words, answer], capture_output=True, text=True, timeout=60, check=False)
    return done.stdout, answer.read_text() if answer.exists() else None
