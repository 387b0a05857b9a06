name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 90
    env:
      CARGO_INCREMENTAL: "0"
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: cargo test --workspace --locked --no-fail-fast
      - run: cargo run --locked -p myria-cli -- demo
      - name: Install the Python package, and draw with it
        env:
          MATURIN_PEP517_ARGS: --profile dev
        run: |
          pip install ./python
          python -c 'import myria; assert myria.heatmap({"x": [1, 2], "y": [3, 4]}).tally.drawn == 2'
