"""Follow docs/tutorial.md in a folder, with the programs that a PATH gives."""

import re
import subprocess

from tests.support import ROOT

PAGE = (ROOT / "docs/tutorial.md").read_text()
# Which walker wins a race, and so its model and its cost, depends on timing.
# The lines of cores and of progress depend on the machine.
_VARYING = re.compile(r"[cvo] |\.\.\.|\d+ ranks?, |\d+/\d+ runs")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def steady(output):
    return [line for line in output.splitlines() if not _VARYING.match(line)]


def follow(folder, environment):
    """All but the part for Slurm. Gives the commands that were run."""

    def output_of(command):
        done = subprocess.run(
            command, shell=True, cwd=folder, env=environment, capture_output=True, text=True
        )
        assert done.returncode in (0, 10), done.stdout + done.stderr
        return done.stdout

    (folder / "exams.py").write_text(*blocks("python"))
    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(blocks("console")), re.MULTILINE)
    for command, shown in steps:
        assert steady(output_of(command)) == steady(shown), command
    (folder / "session.txt").write_text("\n".join(blocks("pycon")))
    output_of("PYTHONPATH=. python -m doctest session.txt")
    return [command for command, _ in steps]
