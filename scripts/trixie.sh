#!/usr/bin/env bash
# Runs tests-py against a wheel on Debian 13 (Python 3.13, NumPy 2), in a root that is kept for the next run.
# Usage: trixie.sh ROOT [WHEEL [PYTEST_ARGUMENT ...]]. Without a wheel it only makes the root.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/debian.sh
root=$(realpath -m "${1:?the folder of the root is missing}")
[ "$root" != / ] || { echo "The root must be a folder of its own." >&2; exit 1; }

# The mounts live in a namespace of their own, and so end with the command.
inside() {
    as_root unshare --mount sh -ec 'mount --rbind /proc "$0/proc"; mount --rbind /dev "$0/dev"; exec chroot "$0" "$@"' \
        "$root" env HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive "$@"
}

if [ ! -e "$root/.bootstrapped" ]; then
    install_debian debootstrap
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Created-By: Packages' | sed -n 1p)
    as_root debootstrap --variant=minbase trixie "$root" "${mirror:?apt knows no Debian mirror; run apt-get update}" >/dev/null
    apt-config dump Acquire::http Acquire::https | as_root tee "$root/etc/apt/apt.conf.d/90host" >/dev/null
    as_root touch "$root/.bootstrapped"
fi
inside bash -ec "$(declare -f as_root install_debian); install_debian ${debian_python[*]}"
[ $# -gt 1 ] || exit 0

wheel=$2
shift 2
as_root rm -rf "$root/check"
as_root mkdir "$root/check"
# Without the sources of the package, so that only the wheel can be imported.
git ls-files -z --cached --others --exclude-standard ':!dcopt-py' | tar --null --files-from - -c | as_root tar -x -C "$root/check"
as_root cp "$wheel" "$root/check"
inside sh -ec 'cd /check
    python3 -m venv --system-site-packages .venv
    .venv/bin/python -m pip install --quiet --no-index ./*.whl
    .venv/bin/python -c "import sys, dcopt; print(sys.version); dcopt.show_config()"
    .venv/bin/python -m pytest -q "$@"' sh "$@"
