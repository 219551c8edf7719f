#!/usr/bin/env bash
# Makes .venv with everything that the demo, the tests and the linters need:
# from pip where it reaches an index, and from Debian's packages where it does not.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/debian.sh

from_pip=(numpy scipy scikit-learn pandas matplotlib tqdm 'dask[array,distributed]' nbclient nbformat ipykernel
    pytest hypothesis mypy flake8 'black==23.1.0')

command -v dotnet >/dev/null || { echo "The .NET 10 SDK is needed, and dotnet is not on PATH." >&2; exit 1; }
# NativeAOT links with the system's C toolchain, and the pythonnet tests embed libpython.
if command -v apt-get >/dev/null; then install_debian gcc libc6-dev zlib1g-dev libpython3-dev; fi

rm -rf .venv
if python3 -m venv .venv 2>/dev/null && .venv/bin/python -m pip index versions --retries 0 --timeout 10 numpy >/dev/null 2>&1; then
    .venv/bin/python -m pip install --quiet "${from_pip[@]}"
else
    echo "pip reaches no index, so Debian's packages are used."
    install_debian "${debian_python[@]}" python3-mypy python3-flake8 black
    rm -rf .venv
    /usr/bin/python3 -m venv --system-site-packages .venv
fi
echo "$PWD/dcopt-py" >"$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/dcopt-checkout.pth"
touch .venv/ready
