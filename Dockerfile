FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[formats]"
# On ARM, pylsl's wheel has no liblsl. If this cannot supply one, the build fails here.
RUN /opt/venv/bin/python /source/scripts/install_liblsl.py

FROM python:3.12-slim
COPY --from=build /opt/venv /opt/venv
RUN useradd --uid 1000 --create-home detector \
    && install -d -o detector -g detector /var/lib/seizure-detector /output
ENV PATH=/opt/venv/bin:$PATH
ENV ORT_DISABLE_TELEMETRY=1
ENV SEIZURE_DETECTOR_HOST=0.0.0.0
ENV SEIZURE_DETECTOR_DATA_DIR=/var/lib/seizure-detector
USER 1000
VOLUME /var/lib/seizure-detector
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s CMD ["python", "-P", "-m", "detector.launcher", "cli.container", "healthcheck"]
# With no arguments it serves, or with INPUT set it scores one file as SzCORE asks.
ENTRYPOINT ["python", "-P", "-m", "detector.launcher", "cli.container"]
