#!/usr/bin/env bash
# Makes .venv with everything that the demo, the tests and the linters need:
# from pip where it reaches an index, and from Debian's packages where it does not.
set -euo pipefail
cd "$(dirname "$0")/.."

from_pip=(numpy scipy scikit-learn pandas matplotlib tqdm 'dask[array,distributed]' nbclient nbformat ipykernel
    pytest hypothesis hatchling mypy flake8 'black==23.1.0')
from_debian=(python3-venv python3-pip python3-numpy python3-scipy python3-sklearn python3-pandas python3-matplotlib
    python3-tqdm python3-dask python3-distributed python3-nbclient python3-nbformat python3-ipykernel python3-pytest
    python3-hypothesis python3-hatchling python3-mypy python3-flake8 black libopenblas0-pthread)

install_debian() {
    local missing=() sudo=()
    for package in "$@"; do
        dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

command -v dotnet >/dev/null || { echo "The .NET 10 SDK is needed, and dotnet is not on PATH." >&2; exit 1; }
# NativeAOT links with the system's C toolchain.
if command -v apt-get >/dev/null; then install_debian gcc libc6-dev zlib1g-dev; fi

rm -rf .venv
if python3 -m venv .venv 2>/dev/null && .venv/bin/python -m pip index versions --retries 0 --timeout 10 numpy >/dev/null 2>&1; then
    .venv/bin/python -m pip install --quiet "${from_pip[@]}"
else
    echo "pip reaches no index, so Debian's packages are used."
    install_debian "${from_debian[@]}"
    rm -rf .venv
    /usr/bin/python3 -m venv --system-site-packages .venv
fi
echo "$PWD/dcopt-py" >"$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/dcopt-checkout.pth"
touch .venv/ready
