"""The disk cache of compiled functions, tried on a tiny `pipeline` in processes of their own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import grimp
import numpy as np
import pytest

from pipeline import compiled

ROOT = Path(__file__).parents[1]
CONSTANTS = """
import numpy as np
from pipeline.compiled import compiled
NUMBER, ATTRIBUTE, INNER, DEEP = 1, 1, 1, 1
ARRAY = np.ones(2000)
ARRAY[1000] = 1
TYPE = np.dtype("i1")
@compiled
def deep(): return DEEP
@compiled
def body(): return 1
"""
USERS = """
import numpy as np
from pipeline import constants
from pipeline.constants import ARRAY, INNER, NUMBER, TYPE, body, deep
from pipeline.compiled import compiled
@compiled
def number(): return NUMBER
@compiled
def attribute(): return constants.ATTRIBUTE
@compiled
def inner():
    def read(): return INNER
    return read()
@compiled
def array(): return int(ARRAY[1000])
@compiled
def dtype(): return np.empty(1, TYPE).itemsize
@compiled
def callee_constant(): return deep()
@compiled
def callee_body(): return body()
ALL = number, attribute, inner, array, dtype, callee_constant, callee_body
"""
EDITED = CONSTANTS.replace("1, 1, 1, 1", "2, 2, 2, 2").replace(" 1\n", " 2\n").replace("i1", "i2")
RESULTS_AND_HITS = (
    "print({f() for f in users.ALL}, sum(len(f.stats.cache_hits) for f in users.ALL))"
)
NUMBER = "print(users.number())"
NUMBER_AND_HITS = "print(users.number(), len(users.number.stats.cache_hits))"
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))  # Room for an index, but not for code.
"""


@pytest.fixture
def folder(tmp_path):
    package = tmp_path / "pipeline"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "constants.py").write_text(CONSTANTS)
    (package / "users.py").write_text(USERS)
    shutil.copy(compiled.__file__, package)
    return package


def run(folder, script, before="", **variables):
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    home = str(folder / "home")
    environment |= {"PYTHONPATH": "", "HOME": home, "XDG_CACHE_HOME": home, **variables}
    program = f"{before}\nfrom pipeline import constants, users\n{script}"
    command = [sys.executable, "-B", "-W", "error", "-c", program]
    result = subprocess.run(
        command, env=environment, cwd=folder.parent, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def test_the_cache_is_used_until_something_imported_changes_and_does_not_grow(folder):
    assert run(folder, RESULTS_AND_HITS, PYTHONHASHSEED="1") == "{1} 0"
    (folder / "unrelated.py").write_text("NUMBER = 3")
    assert run(folder, RESULTS_AND_HITS, PYTHONHASHSEED="2") == "{1} 7"
    (folder / "constants.py").write_text("\n" + EDITED)  # Numba's file names hold line numbers.
    assert run(folder, RESULTS_AND_HITS) == "{2} 0"
    for kind in ("nbi", "nbc"):
        assert len(list(folder.glob(f"__pycache__/*.{kind}"))) == 9


def test_new_options_renew_the_cache_in_the_folder_that_the_user_names(folder):
    elsewhere = {"NUMBA_CACHE_DIR": str(folder / "elsewhere")}
    run(folder, NUMBER, **elsewhere)
    assert list(folder.glob("elsewhere/*/*.nbi")) and not list(folder.glob("__pycache__/*.nbi"))
    decorator = folder / "compiled.py"
    decorator.write_text(decorator.read_text("utf-8").replace('"reassoc", ', ""), "utf-8")
    assert run(folder, NUMBER_AND_HITS, **elsewhere) == "1 0"


def test_an_edit_during_a_run_does_not_spoil_the_cache(folder):
    edit = f"open('pipeline/constants.py', 'w').write({EDITED!r})\n"
    assert run(folder, edit + NUMBER) == "1"
    assert run(folder, NUMBER) == "2"


def test_other_users_of_numba_keep_their_own_cache(folder):
    foreign = "import numba\n@numba.njit(cache=True)\ndef one(): return 1"
    (folder.parent / "foreign.py").write_text(foreign)
    run(folder, "users.number(); import foreign; foreign.one()")
    assert len(list(folder.parent.glob("__pycache__/foreign.one-*.nbi"))) == 1


def test_no_folder_can_be_written(folder):
    (folder / "__pycache__").touch()
    (folder / "home").touch()
    assert run(folder, NUMBER) == "1"


def test_the_folder_is_lost_after_the_import(folder):
    lose = "import shutil; shutil.rmtree(path := 'pipeline/__pycache__'); open(path, 'w').close()\n"
    assert run(folder, lose + NUMBER) == "1"


@pytest.mark.skipif(sys.platform == "win32", reason="No limit on the size of files")
def test_a_full_disk_neither_stops_the_run_nor_revives_old_code(folder):
    run(folder, NUMBER)
    (folder / "users.py").write_text(USERS.replace("return NUMBER", "return NUMBER + 1"))
    assert run(folder, FULL_DISK + NUMBER) == "2"
    assert run(folder, NUMBER) == "2"


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_a_damaged_cache_is_replaced(folder, kind):
    run(folder, NUMBER)
    (file,) = folder.glob(f"__pycache__/*.{kind}")
    file.write_bytes(b"")
    assert run(folder, NUMBER_AND_HITS) == "1 0"
    assert run(folder, NUMBER_AND_HITS) == "1 1"


def test_numba_still_has_the_private_cache_that_we_wrap():
    wrapper = compiled.median_of._cache
    assert isinstance(wrapper, compiled._ForgivingCache)
    for method in ("load_overload", "save_overload", "flush"):
        assert callable(getattr(wrapper.numba_cache, method))


def test_a_numba_without_that_private_name_still_compiles(folder):
    hide = "import builtins; has = hasattr\n"
    hide += "builtins.hasattr = lambda thing, name: name != '_cache' and has(thing, name)"
    script = "print(users.number(), type(users.number._cache).__module__.split('.')[0])"
    assert run(folder, script, before=hide) == "1 numba"


def test_each_digest_covers_every_module_that_compiled_code_can_reach():
    graph = grimp.build_graph("pipeline", cache_dir=None)
    paths = [path for path in ROOT.glob("pipeline/**/*.py") if b"@compiled" in path.read_bytes()]
    assert paths
    for path in paths:
        covered = {module_at(file) for file in compiled.files_reached_from(path)}
        assert graph.find_upstream_modules(module_at(path)) <= covered, path


def module_at(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


@pytest.mark.parametrize("count", [1, 2, 5, 6, 7])
def test_the_median_is_the_middle_or_the_upper_middle_value(count):
    for values in np.random.default_rng(count).integers(0, 5, (50, count)).astype(float):
        assert compiled.median_of(values) == np.sort(values)[count // 2]


def test_t_marks_are_the_same_just_compiled_and_from_the_disk(tmp_path):
    script = """
import numpy as np
from pipeline.ecg import table
from pipeline.ecg.waves import t_wave
trace = np.cumsum(np.random.default_rng(0).normal(size=30_000))
beats = table.blank_beats(100)
beats["r"] = 5.0 + np.arange(100)
beats["qrs_end"], beats["horizon"] = beats["r"] + 0.05, (beats["r"] + 0.6) * 250
for name in "rr polarity r_amplitude s_amplitude isoelectric_level qrs_correlation".split():
    beats[name] = 1
t_wave.mark_t_waves(trace, np.zeros(len(trace), np.uint8), 0, beats, t_wave.new_t_wave_state())
assert np.isfinite(beats["t_end"]).sum() > 10
print(beats[["t_peak", "t_end", "t_amplitude", "t_deviation"]].tolist())
"""
    own = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, kept = (subprocess.check_output([sys.executable, "-c", script], env=own) for _ in "12")
    assert fresh == kept


def test_a_module_needs_compiling_until_all_its_functions_are_on_disk(folder):
    needs = "from pipeline.compiled import needs_compiling; print(needs_compiling(constants))"
    assert run(folder, needs) == "True"
    run(folder, "constants.deep()")
    assert run(folder, needs) == "True"
    run(folder, "constants.body()")
    assert run(folder, needs) == "False"
    (folder / "constants.py").write_text(EDITED)
    assert run(folder, needs) == "True"


def test_the_user_is_told_once_and_only_when_something_is_compiled(folder):
    listen = """
import sys
from pipeline import compiled
compiled._SLOW_TO_COMPILE["pipeline.users"] = "the numbers"
sys.stderr = sys.stdout
"""
    script = "users.number(); users.array()"
    said = "Compiling the numbers. This is needed only on first use."
    assert run(folder, script, before=listen) == said
    assert run(folder, script, before=listen) == ""


def test_each_part_compiles_its_modules_for_the_types_of_real_use():
    """It runs in a process of its own, since other tests may call with other types."""
    script = """
from numba.extending import is_jitted
from pipeline.cohort.datasets import SimulatedDataset
from pipeline.cohort.loading import load_cohort, open_recording
from pipeline.compiled import needs_compiling
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.compiling import FINDER
from pipeline.readers.recording_beats import examine
from pipeline.study.steps.score_samples import TREES
for part in (*FINDER, *TREES):
    part.run()
    assert not any(map(needs_compiling, part.modules))
entry = load_cohort(SimulatedDataset(minutes=10.0), ["FF01"]).entries[0]
examine(open_recording(entry), BeatSettings())
values = [value for part in FINDER for module in part.modules for value in vars(module).values()]
print([value.__name__ for value in values if is_jitted(value) and len(value.signatures) > 1])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_study_of_rr_lists_compiles_nothing_of_the_ecg(rr_cohort, command, tmp_path):
    own = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "code")}
    done = command("describe", rr_cohort, "engine.jobs=1", cwd=tmp_path, env=own)
    modules = {file.name.partition(".")[0] for file in tmp_path.glob("code/*/*.nbi")}
    assert modules == {"rhythm", "hindsight", "compiled"}
    assert done.stderr.count("Compiling") == 1
