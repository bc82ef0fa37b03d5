"""Ctrl-C and a full disk end a command with one plain message."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(os.name == "nt", reason="these signals and devices are POSIX's")

COMMAND = """
import signal, time
from pipeline.cli.command import run_command
signal.signal(signal.SIGINT, signal.default_int_handler)
def main(words):
    {}
    print("went on")
run_command("", main)
"""
PRESS = "signal.raise_signal(signal.SIGINT)"
LIBRARIES = {
    "raises another error": f"try: {PRESS}\nexcept BaseException: raise ImportError",
    "prints it": f"try: {PRESS}\nexcept BaseException: traceback.print_exc()",
    "is in a destructor": f"class A:\n def __del__(self): {PRESS}\nA()",
    "hangs": f"{PRESS}; {PRESS}; time.sleep(99)",
}


def run(line, folder, stdout=subprocess.PIPE):
    words = [sys.executable, "-c", COMMAND.format(line)]
    done = subprocess.run(
        words, cwd=folder, stdout=stdout, stderr=subprocess.PIPE, text=True, timeout=60
    )
    return done.returncode, done.stdout, done.stderr


@pytest.mark.parametrize("line", ["import library", "(lambda: __import__('library'))()"])
@pytest.mark.parametrize("library", LIBRARIES)
def test_ctrl_c_while_a_library_loads_at_the_start_or_later(tmp_path, library, line):
    (tmp_path / "library.py").write_text(f"import signal, time, traceback\n{LIBRARIES[library]}")
    assert run(line, tmp_path) == (130, "", "Interrupted.\n")


def test_ctrl_c_in_a_destructor(tmp_path):
    line = f"type('A', (), {{'__del__': lambda self: {PRESS}}})()"
    assert run(line, tmp_path) == (130, "", "Interrupted.\n")


def test_no_entry_point_loads_a_library_before_it_can_catch_ctrl_c():
    look = """
import sys
before = set(sys.modules)
from pipeline.__main__ import COMMANDS
for name in (*COMMANDS, "stages.__main__"):
    __import__(f"pipeline.{name}")
print({name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    assert subprocess.check_output([sys.executable, "-c", look], text=True) == "{'pipeline'}\n"


def test_workers_ignore_ctrl_c_from_their_start(tmp_path):
    """Python runs `sitecustomize` before anything of ours."""
    (tmp_path / "sitecustomize.py").write_text(
        "import signal, sys\n"
        "if 'LokyProcess' in str(sys.orig_argv):\n"
        "    print('worker', signal.getsignal(signal.SIGINT) is signal.SIG_IGN, flush=True)"
    )
    line = (
        "import os; os.environ['PYTHONPATH'] += os.pathsep + '.'; "
        "from pipeline.execution.parallel import LocalEngine, run_tasks; "
        "list(run_tasks(LocalEngine(jobs=2), abs, [1, 2])); " + PRESS
    )
    status, out, err = run(line, tmp_path)
    assert (status, err) == (130, "Interrupted.\n")
    assert (out.count("True"), out.count("False")) == (2, 0)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="only Linux has this device")
@pytest.mark.parametrize("line", ["pass", "open('/dev/full', 'wb', 0).write(b'x')"])
def test_a_full_disk(tmp_path, line):
    with Path("/dev/full").open("w") as full:
        status, _, err = run(line, tmp_path, stdout=full)
    assert (status, err.count("\n")) == (2, 1)
    assert "No space left on device. Make room" in err


def test_the_home_folder_of_nobody(tmp_path):
    status, _, message = run("__import__('pathlib').Path('~results').expanduser()", tmp_path)
    assert (status, message.count("\n")) == (2, 1)
    assert "Yours is written ~/" in message
