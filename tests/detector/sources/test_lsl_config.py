"""Where LSL searches. Any scope wider than this machine runs in network namespaces of its own."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

from detector.errors import InputError
from detector.sources.lsl.config import configure_lsl
from tests.support.eeg import write_edf
from tests.support.lsl import unique_name

UNSET = {key: value for key, value in os.environ.items() if key != "LSLAPICFG"}
LOAD = "from detector.sources.lsl.config import load_pylsl; load_pylsl()"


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
        "  ; indented",
        "\t[lab]",
        " [lab] ; a = b",
        "= machine",
        "\N{NO-BREAK SPACE}",
        "; old Mac\rResolveScope = machine",
        "Interfaces = {eth0}",
        "MachineAddresses = {localhost}",
    ],
)
def test_an_own_configuration_that_liblsl_would_drop_is_refused(tmp_path, line):
    (tmp_path / "lsl.cfg").write_text(f"; mine\n[multicast]\nTTLOverride = 0\n{line}\n", "latin-1")
    assert "cannot read line 4" in load_with(LSLAPICFG=str(tmp_path / "lsl.cfg"))


def test_an_own_configuration_may_have_windows_line_ends_and_indented_keys(tmp_path):
    text = "; Zoë\r\n[multicast] ; here\r\n  ResolveScope = machine\r\n \r\n"
    (tmp_path / "lsl.cfg").write_bytes(text.encode())
    assert "cannot read" not in load_with(LSLAPICFG=str(tmp_path / "lsl.cfg"))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems' wheels all carry liblsl")
def test_a_pylsl_that_came_without_liblsl_is_not_told_to_reinstall(tmp_path):
    (tmp_path / "pylsl").mkdir()
    (tmp_path / "pylsl" / "__init__.py").write_text("raise RuntimeError('no library')")
    message = load_with(PYTHONPATH=os.pathsep.join([str(tmp_path), *sys.path]))
    assert "pip install --no-deps mne-lsl" in message
    assert "reinstall" not in message.splitlines()[-1]


def test_a_missing_own_configuration_is_refused(tmp_path):
    assert "correct or unset it" in load_with(LSLAPICFG=str(tmp_path / "none.cfg"))


def test_without_liblsl_files_are_still_scored_and_streams_name_the_remedy(cli, tmp_path):
    path = write_edf(tmp_path / "a.edf", duration_s=8)
    broken = os.environ | {"PYLSL_LIB": str(path)}
    assert cli("score", path, env=broken).returncode == 0
    done = cli("replay", path, env=broken)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "pip install --force-reinstall pylsl" in done.stderr


SEARCH = """
import sys
from detector.sources.lsl.config import configure_lsl
from detector.sources.lsl.discovery import discover_streams

configure_lsl(sys.argv[2], sys.argv[3:])
for _ in range(int(sys.argv[1])):
    if names := [stream.name for stream in discover_streams()]:
        break
print(*names)
"""
AMPLIFIER = "192.0.2.2"


def ip(*args):
    return subprocess.run(["ip", *args], check=True, capture_output=True, text=True).stdout


@pytest.fixture
def ward():
    """The namespace of a host whose one cable leads to another, which offers the stream "far"."""
    here, there = unique_name(), unique_name()
    with ExitStack() as cleanup:
        try:
            for host in (here, there):
                ip("netns", "add", host)
                cleanup.callback(ip, "netns", "delete", host)
            ip("-n", here, "link", "add", "eth0", "type", "veth", "peer", "eth0", "netns", there)
        except (OSError, subprocess.CalledProcessError):
            pytest.skip("needs iproute2 and the right to make network namespaces")
        for host, address in ((here, "192.0.2.1"), (there, AMPLIFIER)):
            ip("-n", host, "address", "add", f"{address}/24", "dev", "eth0")
            # With no IPv6 address the kernel has nothing of its own to send.
            ip("-n", host, "link", "set", "eth0", "addrgenmode", "none")
            ip("-n", host, "link", "set", "eth0", "up")
            ip("-n", host, "link", "set", "lo", "up")
            ip("-n", host, "route", "add", "default", "dev", "eth0")
        replay = "-m", "cli", "replay", "--simulate", "0", "--name", "far", "--lsl-scope", "network"
        command = ["ip", "netns", "exec", there, sys.executable, *replay]
        outlet = subprocess.Popen(command, env=UNSET, stdout=subprocess.PIPE, text=True)
        cleanup.enter_context(outlet)
        cleanup.callback(outlet.kill)
        assert "waiting" in outlet.stdout.readline()
        yield here


def search(host, tries, *reach, **variables):
    command = ["ip", "netns", "exec", host, sys.executable, "-c", SEARCH, str(tries), *reach]
    return subprocess.run(
        command, env=UNSET | variables, capture_output=True, text=True, check=True
    )


def packets_sent(host):
    (link,) = json.loads(ip("-n", host, "-json", "-stats", "link", "show", "eth0"))
    return link["stats64"]["tx"]["packets"]


def test_by_default_a_search_sends_nothing_off_the_machine(ward):
    assert search(ward, 2, "machine").stdout.split() == []
    assert packets_sent(ward) == 0


@pytest.mark.parametrize("reach", [("network",), ("machine", AMPLIFIER)])
def test_a_wider_scope_or_a_peer_finds_another_machines_stream(ward, reach):
    assert search(ward, 20, *reach).stdout.split() == ["far"]
    assert packets_sent(ward) > 0


def test_an_own_configuration_is_respected_over_the_flags(ward, tmp_path):
    own = tmp_path / "lsl.cfg"
    own.write_text(f"[multicast]\nResolveScope = machine\n[lab]\nKnownPeers = {{{AMPLIFIER}}}\n")
    assert search(ward, 20, "machine", LSLAPICFG=str(own)).stdout.split() == ["far"]
    own.write_text("[multicast]\nResolveScope = machine\n")
    done = search(ward, 1, "network", LSLAPICFG=str(own))
    assert done.stdout.split() == []
    assert "--lsl-scope and --lsl-peer have no effect" in done.stderr


RECEIVE = """
import sys, time
from detector.sources.lsl.source import LslSource
from detector.sources.lsl.config import configure_lsl
from tests.support.lsl import pull_samples

configure_lsl(peers=sys.argv[1:])
started = time.time()
chunks, _ = pull_samples(LslSource("far"), 512)
print(sum(chunk.gap_s for chunk in chunks), started < chunks[-1].end_time <= time.time())
"""


def test_a_peers_samples_arrive_unbroken_and_on_our_clock(ward, pytestconfig):
    command = ["ip", "netns", "exec", ward, sys.executable, "-c", RECEIVE, AMPLIFIER]
    done = subprocess.run(
        command, env=UNSET, cwd=pytestconfig.rootpath, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout.split(), done.stderr) == (0, ["0.0", "True"], "")
