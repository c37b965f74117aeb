# This workflow has never been run. On Linux, .ci/run has, and so have the steps of oldest-dependencies.
# Tests that need real EEG skip here, since it is not distributed.
name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make lint

  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install --editable ".[test]"
      - run: pytest -n auto

  oldest-dependencies:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install uv
      - run: >
          uv pip compile pyproject.toml --extra cluster --extra formats --extra networks
          --resolution lowest-direct --output-file oldest.txt
      - run: pip install --constraint oldest.txt --editable ".[test]"
      # Old libraries use names that newer ones have deprecated.
      - run: pytest -n auto -W ignore::DeprecationWarning -W ignore::PendingDeprecationWarning

  image:
    strategy:
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - run: docker build --tag seizure-detector .
      - run: docker run --rm seizure-detector --version
