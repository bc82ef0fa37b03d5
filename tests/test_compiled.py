"""The disk cache of compiled functions, tried on tiny modules in processes of their own."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest
from numba.extending import is_jitted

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
import constants
from constants import ARRAY, INNER, NUMBER, TYPE, body, deep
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
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))  # Room for an index, but not for code.
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "constants.py").write_text(CONSTANTS)
    (tmp_path / "users.py").write_text(USERS)
    return tmp_path


def run(folder, script, **variables):
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    home = str(folder / "home")
    environment |= {"PYTHONPATH": str(ROOT), "HOME": home, "XDG_CACHE_HOME": home, **variables}
    command = [sys.executable, "-B", "-W", "error", "-c", f"import constants, users\n{script}"]
    result = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def test_the_cache_is_used_until_something_imported_changes_and_does_not_grow(folder):
    assert run(folder, RESULTS_AND_HITS, PYTHONHASHSEED="1") == "{1} 0"
    assert run(folder, RESULTS_AND_HITS, PYTHONHASHSEED="2") == "{1} 7"
    (folder / "constants.py").write_text("\n" + EDITED)  # Numba's file names hold line numbers.
    assert run(folder, RESULTS_AND_HITS) == "{2} 0"
    for kind in ("nbi", "nbc"):
        assert len(list(folder.glob(f"__pycache__/*.{kind}"))) == 9


def test_new_options_renew_the_cache_in_the_folder_that_the_user_names(folder):
    script = "users.number(); print(len(users.number.stats.cache_hits))"
    elsewhere = {"NUMBA_CACHE_DIR": str(folder / "elsewhere")}
    run(folder, script, **elsewhere)
    assert list(folder.glob("elsewhere/*/*.nbi")) and not list(folder.glob("__pycache__/*.nbi"))
    other_options = "users.number.targetoptions['fastmath'] = False\n"
    assert run(folder, other_options + script, **elsewhere) == "0"


def test_a_constant_that_changes_within_a_process_does_not_spoil_the_cache(folder):
    run(folder, "constants.deep(); constants.DEEP = 2; users.callee_constant()")
    (folder / "constants.py").write_text(EDITED)
    assert run(folder, "print(users.callee_constant())") == "2"


def test_a_function_that_reads_an_unknown_kind_of_value_is_not_cached(folder):
    (folder / "users.py").write_text(USERS.replace("return NUMBER", "return NUMBER.value"))
    for value in "12":
        pair = f"import collections\nNUMBER = collections.namedtuple('N', 'value')({value})"
        (folder / "constants.py").write_text(CONSTANTS + pair)
        assert run(folder, NUMBER) == value


def test_no_folder_can_be_written(folder):
    (folder / "__pycache__").touch()
    (folder / "home").touch()
    assert run(folder, NUMBER) == "1"


def test_the_folder_is_lost_after_the_import(folder):
    lose = "import shutil; shutil.rmtree('__pycache__', True); open('__pycache__', 'w').close()\n"
    assert run(folder, lose + NUMBER) == "1"


@pytest.mark.skipif(sys.platform == "win32", reason="No limit on the size of files")
def test_a_full_disk_neither_stops_the_run_nor_revives_old_code(folder):
    run(folder, NUMBER)
    (folder / "users.py").write_text(USERS.replace("return NUMBER", "return NUMBER + 1"))
    assert run(folder, FULL_DISK + NUMBER) == "2"
    assert run(folder, NUMBER) == "2"


def test_a_damaged_cache_is_dropped(folder):
    run(folder, NUMBER)
    (index,) = folder.glob("__pycache__/*.nbi")
    index.write_bytes(b"")
    assert run(folder, NUMBER) == "1"
    assert not index.exists()


def test_a_numba_without_its_private_cache_class_compiles_each_time(folder):
    remove = "from numba.core import caching, ccallback; del caching.FunctionCache\n"
    assert run(folder, remove + NUMBER) == "1"
    assert not list(folder.glob("__pycache__/*.nbi"))


def test_every_compiled_function_of_the_project_can_be_cached():
    paths = [path for path in ROOT.glob("pipeline/**/*.py") if b"@compiled" in path.read_bytes()]
    assert paths
    for path in paths:
        module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        for function in filter(is_jitted, vars(module).values()):
            assert compiled.digest_of(function)


def test_t_marks_are_the_same_just_compiled_and_from_the_disk(tmp_path):
    script = """
import numpy as np
from pipeline.ecg import t_wave, table
trace = np.cumsum(np.random.default_rng(0).normal(size=30_000))
beats = table.blank_beats(100)
beats["r"] = 5.0 + np.arange(100)
beats["qrs_end"], beats["horizon"] = beats["r"] + 0.05, (beats["r"] + 0.6) * 250
for name in "rr polarity r_amplitude s_amplitude isoelectric_level qrs_correlation".split():
    beats[name] = 1
t_wave.mark_t_waves(trace, np.zeros(len(trace), np.uint8), 0, beats, np.zeros(1, t_wave.STATE))
assert np.isfinite(beats["t_end"]).sum() > 10
print(beats[["t_peak", "t_end", "t_amplitude", "t_deviation"]].tolist())
"""
    own = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, kept = (subprocess.check_output([sys.executable, "-c", script], env=own) for _ in "12")
    assert fresh == kept
