"""Starts one of the storm's workers for each line of arguments, and reaps it when asked.

Usage: nursery.py NICENESS BOARD [JAVA COMMAND...]. Without a command it forks the Python worker, which takes
milliseconds where a new interpreter would take a quarter of a second.
"""

import os
import sys
import traceback

niceness, board, *java = sys.argv[1:]
if not java:
    import worker


def start(arguments):
    if pid := os.fork():
        return pid
    try:
        os.nice(int(niceness))
        os.dup2(2, 1)
        if java:
            os.execv(java[0], [*java, board, *arguments])
        worker.main(board, *map(int, arguments))
        os._exit(0)
    finally:
        traceback.print_exc()
        os._exit(1)


for line in sys.stdin:
    if line == "reap\n":
        print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
    else:
        print(start(line.split()), flush=True)
