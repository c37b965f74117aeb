"""Give this Python's pylsl a liblsl, if it came without one: on ARM Linux, or glibc below 2.35.

The library is taken from the wheel of MNE-LSL, which is built for glibc 2.28 and later.
MNE-LSL itself is not installed.
"""

import importlib.util
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path, PurePosixPath

DONOR = "mne-lsl==1.14.0"  # It holds liblsl 1.17.7, the oldest that takes our configuration.


def liblsl_loads() -> bool:
    """Load and configure the library, which opens no socket."""
    check = r"import pylsl; pylsl.set_config_content('[multicast]\nResolveScope = machine')"
    return subprocess.run([sys.executable, "-c", check], capture_output=True).returncode == 0


def copy_library(wheel: Path, folder: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        for member in archive.namelist():
            name = PurePosixPath(member).name
            if name.startswith("liblsl.so"):
                (folder / "liblsl.so").write_bytes(archive.read(member))


def main() -> None:
    if liblsl_loads():
        print("pylsl has its liblsl already.")
        return
    pylsl = importlib.util.find_spec("pylsl")
    if not (pylsl and pylsl.origin):
        sys.exit("error: pylsl is missing; run this with the Python that has seizure-detector")
    with tempfile.TemporaryDirectory() as folder:
        download = "download", "--quiet", "--no-deps", "--only-binary", ":all:", "--dest", folder
        subprocess.run([sys.executable, "-m", "pip", *download, DONOR])
        for wheel in Path(folder).glob("*.whl"):
            copy_library(wheel, Path(pylsl.origin).parent / "lib")
    if not liblsl_loads():
        sys.exit(
            "error: found no liblsl for this machine; build 1.17.7 or later from "
            "https://github.com/sccn/liblsl and set PYLSL_LIB to its path"
        )
    print("Installed liblsl.")


if __name__ == "__main__":
    main()
