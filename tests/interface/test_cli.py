"""The command line, run as users run it."""

import contextlib
import csv
import io
import json
import random
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed import LocalCluster
from matplotlib.figure import Figure

import cqec
from cqec._cli import code as cli_code
from cqec._cli import earlier_output
from cqec._cli import scaling as cli_scaling
from cqec._paper import scaling
from support import assert_identical, bang_bang, command, refusal, run_python

EXAMPLES = Path(__file__).parents[2] / "examples"
STUDY = """
[model]
code = "bit_flip"
noise = {kind = "bit_flip", rate = 1}
detectors = [{kind = "stabilizers", strength = 64, which = "all"}]
controller = {kind = "bang_bang", strength = 128}

[run]
times = {stop = 0.01, count = 3}
trajectories = 300
seed = 1
observables = {"=1+1" = "ZII"}
"""
SWEEP = STUDY.replace("128", '"$λ"') + '[sweep]\n"λ" = [100, 128]\n'


def expected():
    return cqec.simulate(
        bang_bang(), [0, 0.005, 0.01], trajectories=300, seed=1, observables={"=1+1": "ZII"}
    )


def test_demo(tmp_path):
    assert "0.9274" in command("demo", "--trajectories", 200, cwd=tmp_path)
    assert (tmp_path / "output" / "fig2.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_quick_paper(tmp_path):
    printed = command("paper", "--quick", "-o", tmp_path)
    assert len(list(tmp_path.glob("fig*.png"))) == len(list(tmp_path.glob("fig*.csv"))) == 6
    with (tmp_path / "claims.csv").open(encoding="utf-8") as file:
        claims = list(csv.DictReader(file))
    assert all(claim["measured"] in printed for claim in claims)
    assert [claims[at]["verdict"] for at in (0, 2, 3)] == ["holds"] * 3
    assert all(map(earlier_output.is_legacy_means, tmp_path.glob("fig*.csv")))
    (tmp_path / "claims.csv").write_text("mine")
    assert "claims.csv exists" in refusal("paper", "-o", tmp_path)


def test_run_a_model_from_a_file_saved_on_windows_and_resume(tmp_path):
    (tmp_path / "a.toml").write_bytes(STUDY.replace("\n", "\r\n").encode("utf-16"))
    command("run", tmp_path / "a.toml")
    assert_identical(cqec.load(tmp_path / "a.nc"), expected())
    assert ",'=1+1," in (tmp_path / "a.csv").read_text()
    assert (tmp_path / "a.png").exists()
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("a.store/*/*")}
    command("run", tmp_path / "a.toml")
    assert len(written) == 3
    assert all(path.stat().st_mtime_ns == before for path, before in written.items())


@pytest.mark.slow
def test_run_a_sweep_on_dask(tmp_path):
    (tmp_path / "b.toml").write_text(SWEEP, encoding="utf-8")
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        command("run", tmp_path / "b.toml", "--scheduler", cluster.scheduler_address)
    dataset = xr.load_dataset(tmp_path / "b.nc")
    np.testing.assert_array_equal(
        dataset["codeword_fidelity"].sel({"λ": 128}), expected().mean["codeword_fidelity"]
    )
    assert len((tmp_path / "b.csv").read_text(encoding="utf-8").splitlines()) == 1 + 2 * 3


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_sweep_file_of_any_format_is_plain_netcdf(version):
    dataset = xr.load_dataset(Path(__file__).parents[1] / "fixtures" / f"sweep-format-{version}.nc")
    assert (dataset.format_version, dataset["codeword_fidelity"].dims) == (version, ("λ", "time"))
    assert json.loads(dataset.models)[1]["controller"]["strength"] == 128


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            STUDY.replace("trajectories", "trajectorys"),
            "'trajectorys' in run. Did you mean 'trajectories'",
        ),
        (
            STUDY.replace("strength = 64", "strenght = 64"),
            "'strenght' in model.detectors. Did you mean 'strength'",
        ),
        (STUDY.replace("bang_bang", "bangbang"), "Did you mean 'bang_bang'"),
        (STUDY.replace("rate = 1", "rate = \"open('pwned', 'w')\""), "rate must be a real number"),
        (SWEEP.replace("$λ", "$μ"), "'$μ', which [sweep] does not define"),
        (STUDY.replace("]\ncode", "\ncode"), "line 2"),
        (SWEEP.replace("[100, 128]", "[2024-01-02]"), "sweep.λ holds the date"),
        (STUDY.replace("rate = 1", "rate = 1" + "0" * 400), "model.noise.rate holds a number"),
        (None, "No such file"),
    ],
)
def test_a_mistake_prints_one_message(tmp_path, text, message):
    if text:
        (tmp_path / "c.toml").write_text(text, encoding="utf-8")
    assert message in refusal("run", "c.toml", cwd=tmp_path)
    assert {path.name for path in tmp_path.iterdir()} <= {"c.toml"}


def test_the_process_fails_without_a_traceback(tmp_path):
    done = run_python("-m", "cqec", "run", "c.toml", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (1, "error: c.toml: No such file or directory\n")


def test_matching_in_a_study_and_on_a_file(tmp_path):
    study = STUDY.replace('"bit_flip"\n', '{kind = "surface", d = 9}\n').replace("ZII", "Z" * 81)
    study = study.replace(', which = "all"', "").replace('"bang_bang", strength = 128', "MATCHED")
    study = study.replace("MATCHED", '"tracking", tracker = {kind = "matching", window = 0.004}')
    (tmp_path / "a.toml").write_text(study)
    command("run", tmp_path / "a.toml")
    assert cqec.load(tmp_path / "a.nc").model.controller.tracker == cqec.trackers.Matching(0.004)
    options = ["--rate", 1e4, "--strength", 1e7, "--tracker", "matching"]
    assert "IXI at" in command("track", EXAMPLES / "parity.csv", *options)


def test_help_cuts_no_summary():
    commands = command("--help").partition("Commands:")[2].strip().splitlines()
    assert [line for line in commands if line.endswith(("...", "Fig."))] == []
    assert len(commands) == 7


def test_a_result_prints_in_ascii_and_its_progress_in_a_few_lines(capsys):
    result = cqec.simulate(bang_bang(), [0.2], observables={"γ": "ZII"}, progress=True)
    assert capsys.readouterr().err.count("%|") <= 3
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii")) as stream:
        print(result, flush=True)
    assert rb"\u03b3" in stream.buffer.getvalue()


def test_track(tmp_path):
    options = ["--rate", 1e4, "--strength", 1e7, "-o", tmp_path / "found.csv"]
    assert "IXI at" in command("track", EXAMPLES / "parity.csv", *options)
    with (tmp_path / "found.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["error"], float(last["time"])) == ("IXI", pytest.approx(2e-6, abs=3e-7))


def test_options_win_over_the_model_file_and_columns_go_by_position(tmp_path):
    (tmp_path / "m.toml").write_text(STUDY.replace(', which = "all"', ""))
    options = [EXAMPLES / "parity.csv", "--rate", 1e4, "--strength", 2e7, "--efficiency", 0.5]
    alone = command("track", *options)
    assert command("track", *options, "--model", tmp_path / "m.toml", "--columns", "1,2") == alone


@pytest.mark.parametrize(
    ("arguments", "victim"),
    [
        (["run", "a.toml"], "a.csv"),
        (["run", "a.toml"], "a.png"),
        (["run", "a.toml"], "a.nc"),
        (["demo", "--trajectories", 2, "-o", "."], "fig2.png"),
        (
            ["track", EXAMPLES / "parity.csv", "--rate", 1e4, "--strength", 1e7, "-o", "b.csv"],
            "b.csv",
        ),
    ],
)
def test_only_a_commands_own_files_are_overwritten(tmp_path, arguments, victim):
    (tmp_path / "a.toml").write_text(STUDY)
    (tmp_path / victim).write_bytes((EXAMPLES / "parity.csv").read_bytes())
    if victim == "a.nc":
        expected().save(tmp_path / victim)
    precious = (tmp_path / victim).read_bytes()
    assert "--overwrite" in refusal(*arguments, cwd=tmp_path)
    assert (tmp_path / victim).read_bytes() == precious
    command(*arguments, "--overwrite", cwd=tmp_path)
    assert (tmp_path / victim).read_bytes() != precious
    command(*arguments, cwd=tmp_path)


TRACK = ["track", EXAMPLES / "parity.csv", "--rate", 1e4, "--strength", 1e7]


def contents(folder):
    return {path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("arguments", "victim", "text"),
    [
        (["run", "a.toml"], "a.csv", "time,P1,P1_stderr\r\n0,0.98,0.01\r\n"),
        ([*TRACK, "-o", "b.csv"], "b.csv", "trajectory,time,error\r\n0,3.5,XII\r\n"),
        ([*TRACK, "--plot", "b.png"], "b.png", None),
    ],
)
def test_a_file_that_only_looks_like_output_is_refused(tmp_path, arguments, victim, text):
    (tmp_path / "a.toml").write_text(STUDY)
    if text:
        (tmp_path / victim).write_text(text, newline="")
    else:
        Figure().savefig(tmp_path / victim, dpi=earlier_output.DOTS_PER_INCH)
    before = contents(tmp_path)
    assert "--overwrite" in refusal(*arguments, cwd=tmp_path)
    assert contents(tmp_path) == before


def test_output_that_the_user_has_edited_is_refused(tmp_path):
    for _ in range(2):
        command(*TRACK, "-o", tmp_path / "b.csv")
    assert len(list(tmp_path.glob("*.csv"))) == 1
    with (tmp_path / "b.csv").open("a") as file:
        file.write("0,1.0,XXX\n")
    assert "changed since" in refusal(*TRACK, "-o", tmp_path / "b.csv")


def test_output_without_receipts_is_backed_up_once(tmp_path):
    (tmp_path / "a.toml").write_text(STUDY)
    command("run", tmp_path / "a.toml")
    shutil.rmtree(tmp_path / ".cqec")
    (tmp_path / "a.toml").write_text(STUDY.replace("seed = 1", "seed = 2"))
    before = contents(tmp_path)
    assert command("run", tmp_path / "a.toml").count("Kept the old") == 3
    assert cqec.load(tmp_path / "a.nc").seed == 2
    assert before < contents(tmp_path)
    assert "Kept the old" not in command("run", tmp_path / "a.toml")


@pytest.mark.parametrize("name", ["track", "fit"])
def test_start_reaches_the_reader(tmp_path, monkeypatch, name):
    def read_record(path, **options):
        raise ValueError(f"start={options.get('start')}")

    monkeypatch.setattr(f"cqec._cli.{name}.read_record", read_record)
    (tmp_path / "m.toml").write_text(STUDY.replace("= 1}", '= "$r"}') + "[fit]\nr = 1")
    arguments = TRACK if name == "track" else ["fit", TRACK[1], "--model", tmp_path / "m.toml"]
    assert refusal(*arguments, "--start", 2.5) == "error: start=2.5"


@pytest.mark.filterwarnings("ignore:the estimator knows only white noise")
def test_the_fuzzer_starts_from_valid_studies_and_finds_no_fault(tmp_path):
    fuzzer, path = runpy.run_path(str(EXAMPLES.parent / "fuzz" / "studies.py")), tmp_path / "a.toml"
    for text in fuzzer["STUDIES"]:
        path.write_text(text)
        fuzzer["prepare"](path)
    rng = random.Random(0)
    for _ in range(100):
        path.write_bytes(content := fuzzer["mutated"](rng))
        assert fuzzer["fault"](path) is None, content


@pytest.mark.parametrize(
    "name",
    [
        "spin_up",
        "bit_flip",
        "phase_flip",
        "repetition:4",
        "five_qubit",
        "steane",
        "shor",
        "surface:2",
        "surface:5",
    ],
)
def test_a_built_in_code_knows_the_distance_that_a_search_finds(name):
    code = cli_code.parse_code(name)
    assert cqec.codes.blocks(code, 2).distance == cqec.Code(code.generators).distance


def test_a_large_code_is_summarised():
    printed = command("code", "surface:20")
    assert printed.startswith("[[400,1,20]]")
    assert len(printed) < 2000


def test_code():
    assert {"[[5,1,3]]", "XXXXX", "496", "yes"} <= set(command("code", "five_qubit").split())
    assert "no: the feedback depends on" in command("code", "ZZII,IZZI,IIZZ")
    assert "1,048,576" in command("code", "repetition:21")


def test_a_study_of_a_surface_code_on_the_ket_plant(tmp_path):
    (tmp_path / "a.toml").write_text(
        """
        [model]
        code = { kind = "surface", d = 2 }
        noise = { kind = "bit_flip", rate = 1 }
        detectors = { kind = "stabilizers", strength = 64 }
        controller = { kind = "threshold", strength = 128, width = 0.4 }
        [run]
        times = [0, 0.01]
        trajectories = 4
        plant = "ket"
        """
    )
    command("run", tmp_path / "a.toml")
    result = cqec.load(tmp_path / "a.nc")
    assert (result.plant, result.model.code) == ("ket", cli_code.parse_code("surface:2"))
    assert result.model.controller == cqec.controllers.Threshold(128, width=0.4)


def test_scaling(tmp_path, monkeypatch):
    few = [
        scaling.Case("repetition(3)", cqec.codes.bit_flip(), (1000, 2000, 4000)),
        scaling.Case("five-qubit", cqec.codes.five_qubit(), (0, 200, 200)),
    ]
    monkeypatch.setattr(scaling, "cases", lambda: few)
    cli_scaling.run_scaling(tmp_path, quick=False, seed=1, threads=None, overwrite=False)
    with (tmp_path / "scaling.csv").open(encoding="utf-8") as file:
        rates = [float(row["rate"]) for row in csv.DictReader(file)]
    assert len(rates) == 5
    assert rates[0] > rates[1] > rates[2]
    assert earlier_output.is_signed_picture(tmp_path / "scaling.png")
