import re

import pytest

from support.cli import fake_install, in_subprocess
from support.plugins import install


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("import time; time.sleep(99)", "its import took over 4 s"),
        ("import os; os._exit(0)", "ended with status 0"),
        ("import os\ndef epiblend_models(): os.kill(os.getpid(), 9)", "SIGKILL"),
    ],
)
def test_a_plugin_that_hangs_or_ends_the_process_on_import(tmp_path, monkeypatch, code, reason):
    monkeypatch.setenv("EPIBLEND_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("EPIBLEND_IMPORT_SECONDS", "4")
    count = f"open({str(tmp_path / 'imports')!r}, 'a').write('.')\n"
    site = fake_install(tmp_path / "site", "bad", count + code)
    install(tmp_path)
    ran = in_subprocess("plugins", path=site).ok()
    assert "model faulty" in ran.out
    assert re.search(f"epiblend-bad failed to load: .*{reason}", ran.err)
    in_subprocess("--help", path=site).ok()
    assert (tmp_path / "imports").read_text() == "."


def test_a_plugin_is_tried_again_only_after_a_change_or_a_failed_import(tmp_path, monkeypatch):
    monkeypatch.setenv("EPIBLEND_CACHE", str(tmp_path / "cache"))
    log, switch = tmp_path / "imports", tmp_path / "switch"
    code = f"import os\nwith open({str(log)!r}, 'a') as log: log.write('.')\n"
    code += f"if os.path.exists({str(switch)!r}): os._exit(7)\n"
    site = fake_install(tmp_path / "site", "moody", code)

    def status_and_imports():
        log.write_text("")
        return in_subprocess("--version", path=site).status, len(log.read_text())

    assert [status_and_imports() for _ in range(2)] == [(0, 2), (0, 1)]
    switch.touch()
    assert [status_and_imports() for _ in range(3)] == [(7, 1), (0, 1), (0, 0)]
    (site / "epiblend_moody.py").write_text(code.replace("os._exit(7)", "pass"))
    assert status_and_imports() == (0, 2)
