"""A store never answers a changed Python function with the old one's numbers."""

import sys
import threading
import types

import numpy as np
import pytest

import cqec
from cqec._studies import fingerprint
from support import paper_model

HEAD = "def law(reading, memory):\n "
#: Each is run twice, with another number, as when one edits a file or a notebook's cell.
LAWS = {
    "constant": HEAD + "return {}",
    "static method": "class Law:\n @staticmethod\n def gain(): return {}\n"
    " def __call__(self, reading, memory): return self.gain()\nlaw = Law()",
    "property": "class Law:\n gain = property(lambda self: {})\n"
    " def __call__(self, reading, memory): return self.gain\nlaw = Law()",
    "submodule": "project.config.gain = {}\n" + HEAD + "return project.config.gain",
    "import": "project.config.gain = {}\n" + HEAD + "from config import gain\n return gain",
    "function attribute": HEAD + "return law.gain\nlaw.gain = {}",
    "file": "path.write_text('{}')\n" + HEAD + "return float(path.read_text())",
    "lock": "project.config.gain = {}\n" + HEAD + "with lock: return project.config.gain",
}


@pytest.fixture
def names(monkeypatch, tmp_path):
    project = types.ModuleType("project")
    project.config = types.ModuleType("project.config")
    monkeypatch.setitem(sys.modules, "config", project.config)
    names = {"project": project, "path": tmp_path / "gain.txt", "lock": threading.Lock()}
    return names | {"__name__": "notebook"}


@pytest.fixture
def without_the_hash_of_code(monkeypatch):
    monkeypatch.setattr(fingerprint, "function_hash", lambda function: "")


def sweep(law, store, trajectories=600):
    model = paper_model(cqec.controllers.Custom(law, interval=0.002, strength=50.0))
    return cqec.sweep(lambda: model, {}, [0.004], trajectories=trajectories, seed=1, store=store)


def stamps(store):
    return {path: path.stat().st_mtime_ns for path in store.glob("*/*.npz")}


@pytest.mark.parametrize("way", LAWS)
def test_each_version_of_a_law_has_its_own_chunks(tmp_path, names, way):
    seen = []
    for gain in (1.0, 50.0, 1.0):
        exec(LAWS[way].format(gain), names)
        assert sweep(names["law"], tmp_path).identical(sweep(names["law"], None))
        seen.append(stamps(tmp_path))
    assert ([len(each) for each in seen], seen[2]) == ([3, 6, 6], seen[1])


@pytest.mark.usefixtures("without_the_hash_of_code")
def test_an_edit_to_a_short_pulse_is_noticed(tmp_path):
    for area in (0.5, 1.0):

        def pulse(t, area=area):
            return area / 1e-3 * ((t >= 0.5) & (t < 0.501))

        model = cqec.Model(qubits=1, hamiltonian=("X", pulse))
        options = {"trajectories": 1, "observables": ["Z"], "dt": 1e-4, "store": tmp_path}
        dataset = cqec.sweep(lambda model=model: model, {}, [1], **options)
        assert dataset["Z"].item() == pytest.approx(np.cos(2 * area), abs=1e-6)


@pytest.mark.usefixtures("without_the_hash_of_code")
@pytest.mark.parametrize("counts", [[100], [300], [600], [40, 256]])
def test_an_edit_that_shows_only_late_in_a_batch_is_noticed(tmp_path, counts):
    def law_with(gain):
        def law(reading, memory):
            return np.full(3, gain) * (np.arange(len(reading.expectations)) == 90)[:, None]

        return law

    for count in counts:
        sweep(law_with(0.0), tmp_path, count)
    found = [sweep(law_with(gain), tmp_path, counts[-1]) for gain in (50.0, 0.0)]
    assert not found[0].identical(found[1])
    for gain, dataset in zip((50.0, 0.0), found, strict=True):
        assert dataset.identical(sweep(law_with(gain), None, counts[-1]))
    assert len(cqec.load(tmp_path)) == 2


def test_resuming_reruns_few_trajectories_even_of_a_law_that_changes_its_variables(tmp_path):
    sizes = []

    def law(reading, memory):
        sizes.append(len(reading.expectations) * (reading.time == 0))

    sweep(law, tmp_path, 2000)
    first = sum(sizes)
    sweep(law, tmp_path, 2000)
    assert (first, sum(sizes) - first) == (2000 + 32, 256 + 32)


def test_a_law_with_its_own_randomness_is_not_resumed_and_says_why(tmp_path, names):
    names["project"].config.rng = np.random.default_rng(0)
    exec(HEAD + "return project.config.rng.random()", names)
    first = sweep(names["law"], tmp_path)
    with pytest.warns(UserWarning, match="other values each time"):
        assert not sweep(names["law"], tmp_path).identical(first)
