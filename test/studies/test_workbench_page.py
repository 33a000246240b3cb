import re
import shlex
from itertools import pairwise
from pathlib import Path

from cbf_acc.config import Config

PAGE = Path(__file__).parents[2] / "docs" / "workbench.md"


def test_the_commands_of_the_page_do_what_it_says(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = re.findall(r"^cbf-acc .*", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    for line in lines:
        words = shlex.split(line, comments=True)[1:]
        status, _, err = cli(*words)
        assert status == ("exits 1" in line), f"{line}\n{err}"
        for option, path in pairwise(words):
            assert option not in ("--out", "--plot", "--csv", "--bag") or Path(path).exists()
    assert {line.split()[1] for line in lines} == {"simulate", "report", "identify", "tune", "check"}
    config = Config.load(["envelope.yaml", "tuned.yaml"])
    assert config.envelope.delay_min < 0.5 < config.envelope.delay_max
    assert config.filter.guard
