"""Runs a command, then prints the CPU seconds of all its processes and the megabytes of the largest.

A child inherits its parent's peak memory, so the parent must be as small as this.
"""

import resource
import subprocess
import sys

if __name__ == "__main__":
    subprocess.run(sys.argv[1:], check=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
