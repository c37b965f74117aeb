import os
import sys
import threading
from pathlib import Path
from typing import Annotated

import typer

from cli.options import (
    ChannelMapOption,
    ChannelsOption,
    ModelOption,
    SensitivityOption,
    UnitOption,
    input_options,
)
from cli.serving import HostOption, PortOption, TokenOption, announce


def demo(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE", help="A bed each. Default: simulated patients."),
    ] = None,
    host: HostOption = None,
    port: PortOption = None,
    token: TokenOption = None,
    speed: Annotated[
        float, typer.Option(min=0.1, max=1000, metavar="X", help="Times real time.")
    ] = 1.0,
    loop: Annotated[bool, typer.Option(help="Start each file again at its end.")] = True,
    browser: Annotated[
        bool, typer.Option(help="Open the dashboard, when run from a desktop's terminal.")
    ] = True,
    model: ModelOption = None,
    sensitivity: SensitivityOption = "standard",
    unit: UnitOption = None,
    channel_map: ChannelMapOption = None,
    channels: ChannelsOption = None,
) -> None:
    """Show the dashboard with replayed recordings, or simulated patients. Nothing is kept."""
    import webbrowser
    from tempfile import TemporaryDirectory

    from cli.learning import learn
    from server.demo import replayed_beds, simulated_beds
    from server.run import run
    from server.settings import load_settings

    def show(url: str) -> None:
        announce(url)
        # Without a desktop, a text browser would take the terminal over.
        desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
        if browser and desktop and sys.stdout.isatty():
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

    with TemporaryDirectory(prefix="seizure-detector-", ignore_cleanup_errors=True) as folder:
        settings = load_settings(
            host=host, port=port, token=token, model=model, sensitivity=sensitivity, data_dir=folder
        )
        options = input_options(unit, channel_map, channels)
        beds = replayed_beds(paths, speed, loop, options, model) if paths else simulated_beds(speed)
        # A ward's own webhook, if the environment names one, must not hear of a demonstration.
        run(settings.model_copy(update={"webhook": None}), beds, learn, show)
