"""`python stopwatch.py COMMAND...` prints its status, seconds, CPU seconds and peak megabytes.

This is a small process of its own, because a command's peak memory starts from its parent's, and
because it must wait for every process that the command leaves behind.
"""

import ctypes
import os
import resource
import subprocess
import sys
import time
from contextlib import suppress

if __name__ == "__main__":
    if sys.platform == "linux":  # PR_SET_CHILD_SUBREAPER, so that an orphan's time counts too
        ctypes.CDLL(None).prctl(36, 1, 0, 0, 0)
    began = time.monotonic()
    status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
    seconds = time.monotonic() - began
    with suppress(ChildProcessError):
        while True:
            os.wait()
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    megabyte = 2**20 if sys.platform == "darwin" else 2**10
    print(status, seconds, used.ru_utime + used.ru_stime, used.ru_maxrss / megabyte)
