name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: |
            3.14
            3.11
      - run: .ci/run

  lower-bounds:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install uv && uv venv && uv pip install --resolution lowest-direct -e ".[heic,video,dask,medical]"
      - run: uv pip freeze --exclude-editable > lowest.txt && uv pip install -c lowest.txt -e ".[test]"
      - run: .venv/bin/pytest -n auto

  wheels:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, ubuntu-24.04-arm, windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.14"
      - run: pip wheel --no-deps -w dist .
        env:
          FASTENH_BUILD: all
      - run: pip install "$(echo dist/*.whl)[video,dask]" pytest pytest-xdist hypothesis scikit-image
      # Without the source, the tests can only import the wheel.
      - run: rm -r fastenh && fastenh info
      - run: python tests/warmup/common_calls.py
      - run: python -m pytest -n auto tests/test_platform.py
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.system }}
          path: dist/*.whl
