# Runs the checks of `make lint`, with the tools that it installs: .venv/bin/pre-commit install
repos:
  - repo: local
    hooks:
      - id: python
        name: ruff, mypy and import-linter
        entry: make lint-python
        language: system
        files: \.py$|^pyproject\.toml$
        pass_filenames: false
      - id: dashboard
        name: Biome and tsc
        entry: make lint-dashboard
        language: system
        files: ^server/(dashboard|schemas)
        pass_filenames: false
      - id: recordings
        name: no recordings
        entry: Recordings must not be committed.
        language: fail
        files: (?i)\.(edf|bdf|xdf|fif|eeg|set|fdt)(\.gz)?$
