import os
import signal
import subprocess
import sys
import time

import pytest

from sandlance import SandlanceError
from sandlance.workflow.batch.workers import Workers

# No __main__ guard. The task starts a child, as CmdStan is started, and both hold on to stderr.
SCRIPT = """
import subprocess, sys
from sandlance.workflow.batch.workers import Workers
child = "import sys, time; print('started', file=sys.stderr, flush=True); time.sleep(60)"
with Workers(1) as workers:
    tasks = [workers.submit(subprocess.run, [sys.executable, "-c", child]) for _ in range(2)]
    tasks[0].result()
"""


def test_a_crash_or_an_error_costs_only_its_own_task():
    with Workers(1) as workers:
        tasks = [(os._exit, 9), (int, "x"), (os.write, 1, b"noise"), (pow, 2, 5)]
        crash, error, noisy, fine = (workers.submit(*task) for task in tasks)
        with pytest.raises(SandlanceError, match="ended abruptly"):
            crash.result()
        with pytest.raises(SandlanceError, match="ValueError"):
            error.result()
        assert (noisy.result(), fine.result()) == (5, 32)


def test_workers_run_side_by_side_in_processes_of_their_own():
    with Workers(2) as workers:
        workers.submit(time.sleep, 60)
        assert workers.submit(os.getpid).result(timeout=30) != os.getpid()


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_nothing_outlives_an_interrupted_script(tmp_path, sent):
    (tmp_path / "script.py").write_text(SCRIPT)
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as script:
        assert script.stderr.readline() == "started\n"
        script.send_signal(sent)
        # The pipe closes only once the worker and its child have gone too.
        assert "started" not in script.communicate(timeout=30)[1].splitlines()
