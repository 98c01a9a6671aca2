import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.command import needs_unix
from support.studies import stored, write

import mzd

PROBLEM = mzd.Problem(mzd.random_instance(3, density=1), mzd.Model(allocation="multiple", direct_penalty=2))


def solved(tmp_path, code, **settings):
    write(
        script := tmp_path / "a solver.py", f"import sys, time, signal\nout = open(sys.argv[2], 'w')\n{code}"
    )
    return mzd.solve(PROBLEM, mzd.Program(f"{sys.executable} -S '{script}'", **settings))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_c_program_finds_the_best_single_hub_and_is_run_again_when_rebuilt(cli):
    words = ("run", "solver=program,exact", "solver.command=./one_hub {problem} {design}", "model=ap")
    words += ("model.n_hubs=1", "instance.n_nodes=9", "instance.seed=range(3)", "output=study")
    for level, done in (("-O0", 0), ("-O2", 3)):
        subprocess.run(
            ["cc", level, "-o", "one_hub", Path(__file__).parents[2] / "docs/one_hub.c"], check=True
        )
        assert f"6 runs, {done} done" in cli(*words).out
    own = stored().query("solver == 'program'")
    assert own["gap"].tolist() == pytest.approx([0] * 3, abs=1e-9)
    assert own["metric.own_cost"].tolist() == pytest.approx(own["objective"].tolist())
    assert "6 runs, 6 done" in cli(*words).out
    assert "reproduces the study" in cli("verify", "study", "cluster=inline").out


def test_a_routed_design_and_a_bound(tmp_path):
    result = solved(
        tmp_path, "out.write('hubs 0 2 first_hubs 0 0 2 -1 2 2\\nlast_hubs 0 2 0 -1 0 2 bound 1.5')"
    )
    assert (result.status, result.bound, result.design.direct_pairs.tolist()) == ("feasible", 1.5, [3])


def test_the_programs_own_settings_are_in_the_file(tmp_path):
    code = "out.write('metric alpha ' + open(sys.argv[1]).read().split('setting alpha ')[1])"
    assert solved(tmp_path, code, alpha=0.25).metrics == {"alpha": 0.25}


def test_at_its_limit_a_program_keeps_the_design_that_it_wrote(tmp_path):
    code = "signal.signal(15, signal.SIG_IGN); print('hub_of 0 0 0', file=out, flush=True); time.sleep(600)"
    result = solved(tmp_path, code, time_limit="2s")
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")


@pytest.mark.parametrize(
    ("code", "phrase"),
    [
        ("sys.exit('no licence')", "a solver.py.*exit code 1.*no licence"),
        ("out.write('hubof 0 0 0')", "Did you mean 'hub_of'"),
        ("out.write('hub_of 0 0')", "not valid"),
        ("out.write('hub_of 0 0.5 0')", "whole numbers"),
        ("out.write('hubs 0')", "a design is"),
    ],
)
def test_faults_are_named(tmp_path, code, phrase):
    with pytest.raises(RuntimeError, match=phrase):
        solved(tmp_path, code)


@pytest.mark.parametrize(
    ("command", "phrase"),
    [
        ("./absent", "no such file in"),
        ("absent", "or on the PATH"),
        ("./mine.py", "not executable"),
        pytest.param("mine.py", "write ./mine.py", marks=needs_unix("need for ./")),
    ],
)
def test_a_command_that_cannot_start_says_why(tmp_path, monkeypatch, command, phrase):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "mine.py", "")
    with pytest.raises(RuntimeError, match=phrase):
        mzd.solve(PROBLEM, mzd.Program(command))
