"""The package installed as a user would install it, in an environment of its own."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]
PACKAGES = ("cli", "detector", "models", "replay", "server")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_checkout(copy):
    """Make a repository of the checkout as it stands, committed or not."""
    for name in (*PACKAGES, "scripts"):
        shutil.copytree(CHECKOUT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", "NOTICE", ".gitignore"):
        shutil.copy(CHECKOUT / name, copy)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "copy"]):
        run("git", *step, cwd=copy)
    return copy


class Installation:
    """Installs by "wheel", "git" or "editable". Dependencies are borrowed from this Python."""

    def __init__(self, home, how):
        repository = copy_checkout(home / "repository")
        venv.create(home / "venv", symlinks=os.name != "nt")
        paths = sysconfig.get_paths("venv", vars=dict.fromkeys(("base", "platbase"), home / "venv"))
        self.python = shutil.which("python", path=paths["scripts"])
        # A path named here is not searched for further .pth files, so our own install stays out.
        Path(paths["purelib"], "0-dependencies.pth").write_text("\n".join(site.getsitepackages()))
        self.env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

        if how == "wheel":
            # As for a release, the wheel is built from the source archive.
            run(sys.executable, "-m", "build", "--no-isolation", "--outdir", home, repository)
            source = list(home.glob("*.whl"))
        elif how == "git":
            source = [f"git+{repository.as_uri()}"]
        else:
            source = ["--editable", repository]
        flags = "--no-deps", "--no-build-isolation", "--ignore-installed", "--no-compile"
        run(self.python, "-m", "pip", "install", *flags, *source, cwd=home, env=self.env)

        self.command = [shutil.which("seizure-detector", path=paths["scripts"])]
        script = "import detector; print(detector.__file__)"
        origin = Path(run(self.python, "-c", script, cwd=home, env=self.env).strip())
        assert origin.parents[1].samefile(repository if how == "editable" else paths["purelib"])
