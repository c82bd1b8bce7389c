import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from edge_runtime.commands.clean_options import parse_options

UNIT = Path(__file__).parents[1] / "deploy" / "edge-clean@.service"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_unit():
    result = subprocess.run(["systemd-analyze", "verify", UNIT], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "edge-clean" not in result.stderr  # it only warns of a line that it ignores


def test_edge_clean_accepts_the_units_command():
    text = UNIT.read_text().replace("%%", "%")
    values = dict(shlex.split(line)[0].split("=") for line in re.findall(r"^Environment=(.*)", text, re.M))
    command = re.sub(r"\$\{?(\w+)\}?", lambda name: values[name[1]], re.search(r"ExecStart=(.*)", text)[1])
    options = parse_options(command.split()[2:])
    assert (options.wait, options.rotate, options.output) == (True, 3600, ["eeg/%Y-%m-%d/%H%M%S.edf"])
