"""The command as a process: workers, pipes, signals and terminals."""

import os
import re
import select
import signal
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "nestex"]
ENDLESS = ["-e", r"^(?:a|a(*THEN))+b", "--max-steps", str(10**15)]
PATIENCE = 120  # seconds, after which something has hung
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


def run(*arguments, stdin=b"", cwd=None, **environment):
    env = {**os.environ, **environment}
    done = subprocess.run([*COMMAND, *arguments], input=stdin, capture_output=True, cwd=cwd, env=env, timeout=PATIENCE)
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def test_a_small_check_loads_nothing_heavy():
    status, _, imports = run("check", "json", stdin=b"[1]", PYTHONPROFILEIMPORTTIME="1")
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in imports.splitlines()}
    assert status == 0
    assert loaded & {"click", "rich", "llvmlite", "multiprocessing", "json", "difflib"} == {"click"}


@pytest.mark.parametrize("mode", [[], ["--lines"]])
def test_jobs_change_nothing(tmp_path, mode):
    record = '"' + "a" * 1000 + '"\n'
    (tmp_path / "long").write_text((record * 300 + "[\n") * 4)
    (tmp_path / "good").write_text("1")
    (tmp_path / "latin").write_bytes(b"1\n\xe9")
    arguments = ["check", "json", *mode, "long", "good", "missing", "-", "latin", "good"]
    alone = run(*arguments, stdin=b"[", cwd=tmp_path)
    assert run(*arguments, "--jobs", "2", stdin=b"[", cwd=tmp_path) == alone
    assert (alone[0], alone[1].count("good: valid"), "long:1204:2: " in alone[1]) == (2, 2, bool(mode))


def test_a_stream_that_cannot_encode_keeps_the_caret_in_place():
    status, out, _ = run("check", "json", stdin=f'["{"a" * 60}é漢",, 1]'.encode(), PYTHONIOENCODING="ascii")
    _, text, caret, *_ = out.splitlines()
    assert (status, text[:8], text[caret.index("^") - 12 :]) == (1, "    ...a", '\\xe9\\u6f22",, 1]')


def test_generated_source_is_utf_8_in_any_locale():
    assert run("translate", "--to", "perl", "-", stdin="é".encode(), PYTHONIOENCODING="ascii")[1].strip()[-1] == "é"


@posix
@pytest.mark.parametrize("arguments", [["check", "json", "--lines", "-j", "2"], ["grep", "x"], ["formats", "xml"]])
def test_a_closed_pipe_is_quiet(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *arguments], input=b"x\n" * 9, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_an_error():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "check", "json"], input=b"1", stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (2, b"nestex: No space left on device\n")


@pytest.mark.parametrize(("command", "status"), [(["check", "json"], 1), (["grep", "x"], 0)])
def test_lines_are_answered_as_they_arrive(command, status):
    with subprocess.Popen([*COMMAND, *command, "--lines"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdin.write(b"[x\n")
        child.stdin.flush()
        assert child.stdout.readline().startswith(b"<stdin>:1:2: ")
        child.communicate()
    assert child.returncode == status


@posix
@pytest.mark.parametrize("method", ["forkserver", "spawn"])
def test_a_name_that_only_this_process_has_is_read_here(tmp_path, method):
    (tmp_path / "a").write_text("1")
    script = f"import multiprocessing, nestex.cli; multiprocessing.set_start_method({method!r}); nestex.cli.main()"
    line = 'cp a gone; exec 3< a 4< gone; rm gone; ln -s /dev/fd/3 link; exec "$@" a /dev/fd/3 /dev/fd/4 link'
    command = ["sh", "-c", line, "sh", sys.executable, "-c", script, "check", "-j2", "json"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=PATIENCE)
    assert (done.stdout, done.stderr) == ("a: valid\n/dev/fd/3: valid\n/dev/fd/4: valid\nlink: valid\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("command", [["grep", "-c", "#"], ["sub", "--in-place", "#", "!"]])
def test_a_large_file_is_held_once(tmp_path, command):
    script = "import nestex.cli; nestex.cli.main(standalone_mode=False); print(open('/proc/self/status').read())"

    def peak(megabytes):
        (tmp_path / "log").write_bytes((b"a" * 98 + b"\r\n") * 10_000 * megabytes + b"#")
        done = subprocess.run([sys.executable, "-c", script, *command, tmp_path / "log"], capture_output=True)
        return int(re.search(rb"VmHWM:\s*(\d+)", done.stdout)[1]) / 1000

    assert peak(70) - peak(10) < 90


@pytest.fixture
def quick_then_endless(tmp_path):
    (tmp_path / "quick").write_text("aab")
    (tmp_path / "endless").write_text("a" * 80 + "cb")
    return [*COMMAND, "check", *ENDLESS, str(tmp_path / "quick"), str(tmp_path / "endless")]


@posix
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_is_quiet_and_leaves_no_worker(quick_then_endless, jobs):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # A background job ignores SIGINT, and so would the child. A handler is not inherited.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    child = subprocess.Popen([*quick_then_endless, "-j", jobs], start_new_session=True, **pipes)
    signal.signal(signal.SIGINT, previous)
    try:
        assert child.stdout.readline().endswith(b"valid\n")
        os.killpg(child.pid, signal.SIGINT)
        # A worker that lived on would hold the pipes open.
        assert (*child.communicate(timeout=PATIENCE), child.returncode) == (b"", b"", 130)
    finally:
        child.kill()


@posix
def test_a_terminal_gets_colour_and_progress(quick_then_endless):
    screen, terminal = os.openpty()
    env = {**os.environ, "TERM": "xterm", "NO_COLOR": ""}
    child = subprocess.Popen(quick_then_endless, stdout=terminal, stderr=terminal, env=env)
    shown = b""
    try:
        while b"checking" not in shown and select.select([screen], [], [], PATIENCE)[0]:
            shown += os.read(screen, 4096)
    finally:
        child.kill()
        child.wait()
        os.close(screen)
        os.close(terminal)
    assert b"checking" in shown
    assert b"\x1b[32mvalid" in shown
