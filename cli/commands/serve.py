from pathlib import Path
from typing import Annotated

import typer

from cli.options import (
    ChannelMapOption,
    ChannelsOption,
    LslPeerOption,
    LslScopeOption,
    ModelOption,
    RateOption,
    SensitivityOption,
    UnitOption,
    input_options,
)
from cli.serving import HostOption, PortOption, TokenOption, announce


def serve(
    host: HostOption = None,
    port: PortOption = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For beds, alarms and EEG. Default ~/.seizure-detector."),
    ] = None,
    model: ModelOption = None,
    sensitivity: SensitivityOption = "standard",
    lsl: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A stream to monitor as a bed of that name. Repeatable."),
    ] = None,
    lsl_scope: LslScopeOption = "machine",
    lsl_peer: LslPeerOption = None,
    unit: UnitOption = None,
    channel_map: ChannelMapOption = None,
    channels: ChannelsOption = None,
    rate: RateOption = None,
    token: TokenOption = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A DNS name by which clients reach it. Repeatable."),
    ] = None,
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this PEM certificate.")
    ] = None,
    tls_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificate's private key.")
    ] = None,
    webhook: Annotated[
        str | None, typer.Option(metavar="URL", help="Post every alarm there, with retries.")
    ] = None,
    clips_mb: Annotated[
        float | None, typer.Option(metavar="MB", help="Disk for alarms' EEG. Default 2000.")
    ] = None,
    record: Annotated[
        bool | None,
        typer.Option("--record/--no-record", help="Keep every bed's EEG. On by default."),
    ] = None,
    studies_mb: Annotated[
        float | None, typer.Option(metavar="MB", help="Disk for studies' EEG. Default 20000.")
    ] = None,
    history_days: Annotated[
        float | None,
        typer.Option(
            metavar="DAYS", help="Keep settled alarms this long; 0 for ever. Default 365."
        ),
    ] = None,
    upload_mb: Annotated[
        float | None, typer.Option(metavar="MB", help="The largest upload. Default 4300.")
    ] = None,
    uploads: Annotated[
        int | None, typer.Option(metavar="N", help="The most uploads at once. Default 8.")
    ] = None,
) -> None:
    """Monitor live streams, and serve the dashboard and the API.

    Each option can also come from the environment: --data-dir as SEIZURE_DETECTOR_DATA_DIR.
    """
    from cli.learning import learn
    from detector.sources.lsl.config import configure_lsl
    from server.beds.record import given_bed
    from server.run import run
    from server.settings import load_settings

    settings = load_settings(
        host=host,
        port=port,
        data_dir=data_dir,
        model=model,
        sensitivity=sensitivity,
        lsl=lsl,
        token=token,
        allow_host=allow_host,
        tls_cert=tls_cert,
        tls_key=tls_key,
        webhook=webhook,
        clips_mb=clips_mb,
        record=record,
        studies_mb=studies_mb,
        history_days=history_days,
        upload_mb=upload_mb,
        uploads=uploads,
    )
    configure_lsl(lsl_scope, lsl_peer or ())
    options = input_options(unit, channel_map, channels, rate)
    beds = [given_bed(name, options, lsl=name) for name in dict.fromkeys(settings.lsl)]
    run(settings, beds, learn, announce)
