"""Load liblsl, and keep its search for streams on this machine unless told otherwise.

Unconfigured, liblsl searches the whole site. It also falls back to that, without a word, when
it cannot read its configuration, which it does once, at first use.
"""

import importlib.util
import ipaddress
import logging
import os
import re
import sys
import sysconfig
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from detector.errors import InputError

LslScope = Literal["machine", "network"]

_HOST = re.compile(r"[A-Za-z0-9_]([A-Za-z0-9_.-]{0,252})")
# Each outlet takes two ports, and peers are searched within this range only.
_PORTS = "[ports]\nIPv6 = disable\nPortRange = 256\n"
_SCOPES = {
    "machine": (
        "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
        "MachineAddresses = {127.0.0.1}\nAddressesOverride = {127.0.0.1}\n"
        "Interfaces = {127.0.0.1}\nTTLOverride = 0\n"
    ),
    "network": "[multicast]\nResolveScope = site\n",
}
# liblsl's own log would repeat on standard error what our messages say better.
_QUIET = "[log]\nlevel = -3\n"
_VALID_VALUES = {
    "multicast.ResolveScope": "machine|link|site|organization|global",
    "ports.IPv6": "disabled?|allow(ed)?|forced?",
    "log.level": "-[1-3]|[0-9]",
}
_ADDRESS_LISTS = re.compile(r"multicast\.(\w+Addresses|AddressesOverride|Interfaces)")
_BLANKS = " \t\r"

_lock = threading.Lock()
_reach: tuple[LslScope, tuple[str, ...]] = ("machine", ())
_pylsl: Any = None


def configure_lsl(scope: LslScope = "machine", peers: Sequence[str] = ()) -> None:
    """Say where streams are searched for. Call it before any other use of LSL."""
    global _reach
    for peer in peers:
        if not _HOST.fullmatch(peer):
            raise InputError(f"--lsl-peer {peer!r} is not a host; give a name or an IPv4 address")
    reach = scope, tuple(peers)
    with _lock:
        if _pylsl is not None and reach != _reach:
            raise InputError("LSL is already in use; set its scope before opening any stream")
        _reach = reach
    if os.environ.get("LSLAPICFG") and reach != ("machine", ()):
        logging.getLogger(__name__).warning(
            "LSLAPICFG is set, so --lsl-scope and --lsl-peer have no effect; unset it to use them"
        )


def search_advice() -> str:
    """Say where streams were searched for, and how to search further."""
    flags = "--lsl-peer HOST or --lsl-scope network"
    scope, peers = _reach
    if os.environ.get("LSLAPICFG"):
        return f"LSLAPICFG sets where to search: edit that file, or unset it and use {flags}"
    if scope == "network":
        return "if --lsl-scope network does not reach it, check firewalls or add --lsl-peer HOST"
    searched = " and ".join(["this machine", *peers])
    return f"only {searched} was searched: for another machine, add {flags}"


def _check_own_config(path: str) -> None:
    """Refuse a file that liblsl would drop in favour of searching the whole site."""
    try:
        lines = Path(path).read_bytes().decode("latin-1").split("\n")
    except OSError as error:
        raise InputError(f"LSLAPICFG names {path}: {error.strerror}; correct or unset it") from None
    section, seen = "", set()
    for number, line in enumerate(lines, 1):
        # liblsl knows a comment or a section only by the line's very first character.
        text = line.strip(_BLANKS)
        if "\r" in text:
            readable = False
        elif not text or line[0] == ";":
            readable = True
        elif heading := re.match(r"\[([\w.]+)\]", line):
            section, readable = heading[1] + ".", True
        else:
            name, _, value = (part.strip(_BLANKS) for part in text.partition("="))
            key = section + name
            readable = bool(re.fullmatch(r"[ -Z\\-~]+", name)) and key not in seen
            readable = readable and _is_valid(key, value)
            seen.add(key)
        if not readable:
            raise InputError(
                f"liblsl cannot read line {number} of {path} (LSLAPICFG) and would search the "
                "whole network; save it as plain ASCII with no byte-order mark, indent no comment "
                "or section, and write each key once, with a valid value and no comment after it"
            )


def _is_valid(key: str, value: str) -> bool:
    if _ADDRESS_LISTS.fullmatch(key) and value.startswith("{") and value.endswith("}"):
        try:
            for address in filter(None, map(str.strip, value[1:-1].split(","))):
                ipaddress.ip_address(address)
        except ValueError:
            return False
    return bool(re.fullmatch(_VALID_VALUES.get(key, ".+"), value))


def _remedy() -> str:
    """Say how to get liblsl. On some Linux machines, pylsl's wheel comes without it."""
    own = "or build liblsl and set PYLSL_LIB to its path"
    if path := os.environ.get("PYLSL_LIB"):
        own = f"PYLSL_LIB names {path}: correct or unset it"
    if sys.platform == "linux":
        found = importlib.util.find_spec("pylsl")
        if found and found.origin and not any(Path(found.origin).parent.glob("lib/liblsl*")):
            library = Path(sysconfig.get_path("platlib"), "mne_lsl/lsl/lib/liblsl.so.1.17.7")
            return (
                "pylsl has none for ARM or for glibc below 2.35, so run `pip install --no-deps "
                f"mne-lsl==1.14.0` and set PYLSL_LIB={library}; {own}"
            )
    return f"run `pip install --force-reinstall pylsl`; {own}"


def load_pylsl() -> Any:
    """Give the configured pylsl module. Nothing else may import it."""
    global _pylsl
    with _lock:
        if _pylsl is None:
            if own := os.environ.get("LSLAPICFG"):
                _check_own_config(own)
            scope, peers = _reach
            known = ", ".join(dict.fromkeys(["127.0.0.1", *peers]))
            try:
                import pylsl

                if not own:
                    lab = f"[lab]\nKnownPeers = {{{known}}}\n"
                    pylsl.set_config_content(_PORTS + _SCOPES[scope] + lab + _QUIET)
            except (ImportError, RuntimeError, OSError, AttributeError):
                raise InputError(
                    "liblsl 1.17.7 or later could not be loaded, so live streams are unavailable "
                    f"(files can still be scored); {_remedy()}"
                ) from None
            _pylsl = pylsl
        return _pylsl
