# Builds and tests the wheels and the NuGet packages, and keeps them as artifacts. It publishes nothing.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        include:
          # NativeAOT links against the C library of the build, so Linux builds on an old one.
          - { os: ubuntu-24.04, container: "almalinux:8" }
          - { os: ubuntu-24.04-arm, container: "almalinux:8" }
          - { os: macos-15-intel }
          - { os: macos-15 }
          - { os: windows-2025 }
          - { os: windows-11-arm }
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    timeout-minutes: 45
    steps:
      - if: matrix.container
        run: |
          dnf install -y clang git libicu python3.12 python3.12-pip tar unzip zlib-devel
          python3.12 -m venv /opt/python
          echo /opt/python/bin >>"$GITHUB_PATH"
      - if: ${{ !matrix.container }}
        uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - run: python -m pip wheel --no-deps --wheel-dir dist .
      - name: Tag for manylinux
        if: matrix.container
        run: |
          python -m pip install auditwheel patchelf
          mv dist untagged
          auditwheel repair --plat "manylinux_2_28_$(uname -m)" --wheel-dir dist untagged/*.whl
      - name: Test the installed wheel
        run: |
          python -m pip install "$(ls dist/*.whl)[sklearn,plot,progress,dask]" pandas pytest hypothesis nbclient ipykernel
          python scripts/check_install.py wheel
          python -m pytest -q
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist/*.whl

  # The packages are managed code, the same everywhere; each platform packs and runs them.
  packages:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15-intel, macos-15, windows-2025, windows-11-arm]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - name: Make the Python that the bridge tests embed
        run: |
          python -m venv .venv
          python -m pip --python .venv install .
      - run: dotnet test DcOpt.sln --configuration Release
      - run: dotnet pack DcOpt.sln --configuration Release --no-build --output dist
      - run: python scripts/check_package.py
      - if: matrix.os == 'ubuntu-24.04'
        uses: actions/upload-artifact@v4
        with:
          name: packages
          path: dist/*.nupkg
