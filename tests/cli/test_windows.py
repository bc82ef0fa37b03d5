"""What Windows does otherwise. Its habits are imitated, so that these tests run on any system."""

import errno
import io
import json
import os
import socket
import subprocess
import sys
import threading
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from pipeline import InputError, provenance, serving, shell
from pipeline.cli import output_streams
from pipeline.cli.fetch_command import _run_command
from pipeline.config.overrides import command_line, parse_command
from pipeline.ecg.device import binding
from pipeline.live import displays

TEXT = "−0.12 σ Łukasz"


@pytest.fixture
def on_windows(monkeypatch):
    """Makes one module take this computer for Windows, and gives the `sys` that it sees."""

    def pretend(module, **attributes):
        system = SimpleNamespace(platform="win32", **attributes)
        monkeypatch.setattr(module, "sys", system)
        return system

    return pretend


def command_that_runs(statement):
    script = "from pipeline.cli.command import run_command\n"
    script += f"def main(words):\n    {statement}\nrun_command('', main)"
    return [sys.executable, "-c", script]


# Redirected output


def test_redirected_output_keeps_every_character(on_windows, monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    files = [io.TextIOWrapper(io.BytesIO(), "cp1252") for _ in range(2)]
    system = on_windows(output_streams, stdout=files[0], stderr=files[1])
    output_streams.prepare_output_streams()
    for stream in (system.stdout, system.stderr):
        print(TEXT, end="", file=stream, flush=True)
    assert [file.buffer.getvalue().decode("utf-8") for file in files] == [TEXT, TEXT]


def test_a_code_page_that_the_user_asks_for_keeps_the_sign():
    words = command_that_runs(f"print({TEXT!a})")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    output = subprocess.run(words, env=environment, capture_output=True, check=True).stdout
    assert output.strip() == rb"-0.12 sigma \u0141ukasz"


def test_a_closed_pipe_ends_a_command_quietly():
    words = command_that_runs("while True: print('a verdict', flush=True)")
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


@pytest.mark.parametrize("length", [1, 100_000], ids=["at the flush", "at the write"])
@pytest.mark.parametrize(
    ("number", "kind"), [(errno.EINVAL, BrokenPipeError), (errno.ENOSPC, OSError)]
)
def test_only_an_invalid_argument_is_taken_for_a_closed_pipe(on_windows, length, number, kind):
    failures = [OSError(number, os.strerror(number))]

    class Failing(io.BytesIO):
        def write(self, data):
            if failures:
                raise failures.pop()
            return super().write(data)

    system = on_windows(output_streams, stdout=io.TextIOWrapper(Failing(), "cp1252"), stderr=None)
    output_streams.prepare_output_streams()
    with pytest.raises(OSError) as error:
        print("x" * length, file=system.stdout, flush=True)
    assert error.type is kind


# Commands to paste


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"dataset.path=C:\Labor\Zoë", r"dataset.path=C:\Labor\Zoë"),
        ("method=[hbm,whrv]", '"method=[hbm,whrv]"'),
        ("Anna's study", '"Anna\'s study"'),
        ("R&D", '"R&D"'),
        ("a;b", '"a;b"'),
        ("My Study\\", r'"My Study\\"'),
        ('subjects=["a, b"]', '"subjects=[""a, b""]"'),
        ("", '""'),
    ],
)
def test_a_word_is_quoted_for_windows(on_windows, word, typed):
    on_windows(shell)
    assert shell.shell_command("beatstress", word) == f"beatstress {typed}"


def test_this_computers_shell_gives_the_words_back():
    words = [r"C:\a\b", "m=[a,b]", "Anna's", "R&D (2)", "a^b|c", "My Study\\", 's=["a & b"]', "5%"]
    script = "import json, sys; print(json.dumps(sys.argv[1:]))"
    line = shell.shell_command(sys.executable, "-c", script, *words)
    output = subprocess.run(line, shell=True, capture_output=True, check=True).stdout
    assert json.loads(output) == words


def test_the_printed_commands_suit_windows(on_windows):
    on_windows(shell)
    overrides = parse_command("run", [r"D:\My Study", "method=[hbm,whrv]"])
    assert command_line("run", overrides) == (
        r'python -m pipeline.run dataset=folder "dataset.path=D:\My Study" "method=[hbm,whrv]"'
    )
    assert _run_command(Path("My Study")) == 'beatstress run "My Study"'
    assert shell.command_to_enter(PureWindowsPath("My Study")) == 'cd "My Study"'
    assert shell.command_to_enter(PureWindowsPath("D:/study")) == r"pushd D:\study"


def test_no_other_module_quotes_for_a_shell():
    quoting = [
        file.name
        for file in Path(shell.__file__).parent.rglob("*.py")
        if any(call in file.read_bytes() for call in (b"shlex.join", b"shlex.quote"))
    ]
    assert quoting == ["shell.py"]


# Ports, the keyboard and other programs


def test_two_pages_never_share_a_port(on_windows, tmp_path):
    on_windows(serving)
    with serving.PageServer(tmp_path, "127.0.0.1", 0) as first:
        assert not first.socket.getsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR)
        with pytest.raises(InputError, match="Choose another port"):
            serving.PageServer(tmp_path, "127.0.0.1", first.server_address[1])


def test_the_monitor_reads_the_console_and_leaves_standard_input_free(
    on_windows, monkeypatch, tmp_path
):
    (tmp_path / "keys").write_bytes(b"C\r\n")
    on_windows(displays)
    monitor = SimpleNamespace(calibration_asked=threading.Event())
    with (tmp_path / "keys").open("rb") as keys, monkeypatch.context() as patch:
        patch.setattr(os, "open", lambda name, flags: {"CONIN$": keys.fileno()}[name])
        displays.Displays._listen_to_keyboard(monitor)
    assert monitor.calibration_asked.is_set()


@pytest.mark.parametrize(
    ("named", "command"),
    [
        (r"C:\Program Files\gcc.exe", ["C:/Program Files/gcc.exe"]),
        (r"C:\mingw\gcc.exe -m64", ["C:/mingw/gcc.exe", "-m64"]),
    ],
)
def test_a_compiler_may_be_named_by_its_path(on_windows, monkeypatch, named, command):
    on_windows(binding)
    monkeypatch.setenv("CC", named)
    monkeypatch.setattr(binding.shutil, "which", lambda name: name == command[0])
    assert binding._find_compiler() == command


def test_git_is_read_as_utf_8_in_any_code_page(monkeypatch, tmp_path):
    run = subprocess.run

    def git(_, **options):
        if options.pop("text", False):
            options.setdefault("encoding", "cp1252")
        script = "import os; os.write(1, b'\\xc5\\x81ukasz')"
        return run([sys.executable, "-c", script], **options)

    monkeypatch.setattr(subprocess, "run", git)
    assert provenance._git(tmp_path, "status") == "Łukasz"
