"""What `--help` prints: examples, and arguments as a user writes them, without Python's types."""

import re
from typing import Any

from typer.core import TyperArgument, TyperCommand

PROGRAM = "seizure-detector"
# Every command needs an entry. The tests check that each example parses.
EXAMPLES = {
    "adapt": ["study/ --out patient.onnx", "chbmit --patient chb16 --out chb16.onnx"],
    "demo": ["", "night.edf --speed 10"],
    "download": ["chbmit chb01", "bonn --out data/bonn"],
    "evaluate": ["chbmit --model my.onnx", "chbmit --cross-validate --report report.html"],
    "inspect": ["night.edf", "--lsl"],
    "replay": ["night.edf --name bed-1", "--simulate 0 --name bed-1"],
    "reproduce": ["oliva --data bonn --quick"],
    "score": ["night.edf", "recordings/ --json --out results/"],
    "serve": ['--lsl "My amplifier"', "--lsl bed-1 --lsl-scope network --port 8001"],
    "train": ["chbmit --out my.onnx", "chbmit --patient chb01 --out chb01.onnx"],
    "watch": ["", "http://127.0.0.1:8001 --json"],
}
_PLACEHOLDERS = {"str": "TEXT", "int": "N", "float": "NUMBER", "path": "PATH"}


def _without_types(label: str) -> str:
    """Turn ``--after <int range>`` into ``--after N``, and ``<low|high>`` into ``low|high``."""

    def placeholder(found: re.Match[str]) -> str:
        if "|" in found[1]:
            return found[1]
        return _PLACEHOLDERS.get(found[1].lower().removesuffix(" range"), "VALUE")

    return re.sub(r"<(.*?)>", placeholder, label)


def _argument_label(argument: TyperArgument) -> str:
    name = (argument.metavar or str(argument.name).upper()).strip("[].")
    return (name if argument.required else f"[{name}]") + "..." * (argument.nargs != 1)


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [param for param in self.params if isinstance(param, TyperArgument)]
        return ["[OPTIONS]", *map(_argument_label, arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Examples"):
            for example in EXAMPLES.get(str(self.name), ()):
                # Not wrapped, so that it can be copied.
                formatter.write(f"  {PROGRAM} {self.name} {example}".rstrip() + "\n")
        sections: dict[str, list[tuple[str, str]]] = {}
        for param in self.get_params(ctx):
            if not (record := param.get_help_record(ctx)):
                continue
            label, about = record
            if isinstance(param, TyperArgument):
                sections.setdefault("Arguments", []).append((_argument_label(param), about))
            else:
                sections.setdefault("Options", []).append((_without_types(label), about))
        for title, rows in sorted(sections.items()):
            with formatter.section(title):
                formatter.write_dl(rows)
