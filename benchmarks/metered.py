"""Runs a command, then prints the megabytes of its largest process.

A child inherits its parent's peak memory, so the parent must be as small as this.
"""

import resource
import subprocess
import sys

if __name__ == "__main__":
    subprocess.run(sys.argv[1:], check=True)
    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
