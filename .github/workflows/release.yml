# Builds the wheels and the programs of a tag, and puts them in a draft of its release. It publishes nothing.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      matrix:
        include:
          - { system: ubuntu-latest, target: x86_64-unknown-linux-gnu }
          - { system: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { system: macos-latest, target: aarch64-apple-darwin }
          - { system: windows-latest, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 90
    env:
      TARGET: ${{ matrix.target }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - name: Build for Linux, against glibc 2.17
        if: runner.os == 'Linux'
        env:
          # Zig turns off the long vectors of AVX-512, which libdeflate compiles and then chooses at run time.
          CFLAGS_x86_64_unknown_linux_gnu: -mevex512
        run: |
          pip install maturin cargo-zigbuild ziglang==0.16.0
          maturin build --manifest-path python/Cargo.toml --locked --release --features extension,gpu \
              --zig --compatibility manylinux2014 --target "$TARGET" --out dist
          cargo zigbuild --locked --release -p myria-cli --features gpu --target "$TARGET.2.17"
      - name: Build for macOS or Windows
        if: runner.os != 'Linux'
        run: |
          pip install maturin
          maturin build --manifest-path python/Cargo.toml --locked --release --features extension,gpu --target "$TARGET" --out dist
          cargo build --locked --release -p myria-cli --features gpu --target "$TARGET"
      - name: Try both, and pack the program
        env:
          PROGRAM: myria${{ runner.os == 'Windows' && '.exe' || '' }}
        run: |
          pip install dist/*.whl
          python -c 'import myria; assert myria.heatmap({"x": [1, 2], "y": [3, 4]}).tally.drawn == 2'
          cp "target/$TARGET/release/$PROGRAM" .
          "./$PROGRAM" demo
          tar -czf "dist/myria-$TARGET.tar.gz" "$PROGRAM" LICENSE-APACHE LICENSE-MIT
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist

  draft:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --repo "$GITHUB_REPOSITORY" --title "$GITHUB_REF_NAME"
        env:
          GH_TOKEN: ${{ github.token }}
