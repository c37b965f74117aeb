"""What installing on another machine rests on."""

import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from scripts import check_python, install_liblsl

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def test_the_constraints_pin_every_dependency_within_its_bounds():
    pins = dict(re.findall(r"^(\S+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.MULTILINE))
    extras = PROJECT["optional-dependencies"]
    for wanted in map(
        Requirement, PROJECT["dependencies"] + extras["formats"] + extras["networks"]
    ):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier, wanted


def test_the_changelog_starts_with_this_version():
    versions = re.findall(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)
    assert versions[0] == PROJECT["version"]


def test_the_npm_lock_file_names_no_registry():
    assert '"resolved"' not in (ROOT / "package-lock.json").read_text("utf-8")


@pytest.mark.parametrize(
    ("version", "cause"), [((3, 10), "too old"), ((3, 13), "pyedflib has no wheel.*C compiler")]
)
def test_make_says_why_a_python_will_not_do(version, cause, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(check_python.sysconfig, "get_config_var", lambda name: "gcc -pthread")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", (3, 12))
        check_python.main()
        patch.setattr(sys, "version_info", version)
        with pytest.raises(SystemExit, match=f"{cause}.*make PYTHON=python3.12"):
            check_python.main()


def test_liblsl_is_copied_from_a_wheel_under_the_name_that_pylsl_looks_for(tmp_path):
    with zipfile.ZipFile(tmp_path / "donor.whl", "w") as wheel:
        wheel.writestr("mne_lsl/lsl/lib/liblsl.so.1.17.7", "the library")
        wheel.writestr("mne_lsl/lsl/load_liblsl.py", "something else")
    install_liblsl.copy_library(tmp_path / "donor.whl", tmp_path)
    assert (tmp_path / "liblsl.so").read_text() == "the library"
    assert install_liblsl.liblsl_loads()


@pytest.mark.slow
def test_the_product_imports_and_the_suite_collects_without_what_windows_lacks():
    command = sys.executable, "-m", "tests.support.as_on_windows"
    env = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    done = subprocess.run(command, capture_output=True, text=True, env=env)
    assert done.returncode == 0, done.stdout + done.stderr
