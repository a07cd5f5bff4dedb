"""A stand-in for SLURM's commands, called as `slurm.py COMMAND ARGUMENTS`. Its state is in the folder $SLURM_STATE.

Of each array only the first job starts, and only if $SLURM_STATE/free exists. The others wait until cancelled.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

STATE = Path(os.environ["SLURM_STATE"])


def sbatch(script):
    number = str(100 + len(list(STATE.glob("*.sh"))))
    text = Path(script).read_text()
    (STATE / f"{number}.sh").write_text(text)
    array = re.search(r"--array=0-(\d+)", text)
    jobs = [f"{number}_{index}" for index in range(int(array[1]) + 1)] if array else [number]
    for job in jobs:
        (STATE / f"{job}.job").write_text("PENDING")
    if (STATE / "free").exists():
        (STATE / f"{jobs[0]}.job").write_text("RUNNING")
        variables = {"SLURM_JOB_ID": number}
        variables |= {"SLURM_ARRAY_JOB_ID": number, "SLURM_ARRAY_TASK_ID": "0"} if array else {}
        output = Path(re.search(r"--output=(.*)", text)[1].replace("%A_%a", jobs[0]).replace("%j", jobs[0]))
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("w") as log:
            command = ["sh", "-c", 'sh "$0"; printf COMPLETED > "$1"', f"{number}.sh", f"{jobs[0]}.job"]
            command[3:] = [STATE / name for name in command[3:]]
            subprocess.Popen(command, env=os.environ | variables, stdout=log, stderr=log)
    print(f"Submitted batch job {number}")


def srun(*words):
    command = words[words.index("-u") - 1 :]
    os.execv(command[0], command)


def sacct(*_):
    print("JobID|State|NodeList")
    for path in STATE.glob("*.job"):
        print(f"{path.stem}|{path.read_text()}|node")


def scancel(*jobs):
    for job in jobs:
        (STATE / f"{job}.job").write_text("CANCELLED")


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
