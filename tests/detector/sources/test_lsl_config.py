"""Where LSL searches. Any scope wider than this machine runs in network namespaces of its own."""

import os
import subprocess
import sys

import pytest

from detector.errors import InputError
from detector.sources.lsl_config import configure_lsl

UNSET = {key: value for key, value in os.environ.items() if key != "LSLAPICFG"}
LOAD = "from detector.sources.lsl_config import load_pylsl; load_pylsl()"


def load_with(**variables):
    """Load liblsl, which sends nothing until a stream is offered or searched for."""
    command = [sys.executable, "-c", LOAD]
    return subprocess.run(command, env=UNSET | variables, capture_output=True, text=True).stderr


@pytest.mark.parametrize("peer", ["", "a}\n[multicast]", "a, b", "a;b", "host:16572"])
def test_a_peer_that_would_break_the_configuration_is_refused(peer):
    with pytest.raises(InputError, match="is not a host"):
        configure_lsl(peers=[peer])


@pytest.mark.parametrize(
    "line",
    [
        "ResolveScope = machine ; here",
        "ResolveScope =",
        "TTLOverride = 0",
        "# note",
        "ResolveScope = local",
    ],
)
def test_an_own_configuration_that_liblsl_would_drop_is_refused(tmp_path, line):
    (tmp_path / "lsl.cfg").write_text(f"; mine\n[multicast]\nTTLOverride = 0\n{line}\n")
    assert "cannot read line 4" in load_with(LSLAPICFG=str(tmp_path / "lsl.cfg"))


def test_a_missing_own_configuration_is_refused(tmp_path):
    assert "correct or unset it" in load_with(LSLAPICFG=str(tmp_path / "none.cfg"))
