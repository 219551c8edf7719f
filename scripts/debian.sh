# Sourced by the scripts that need Debian's packages.

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

install_debian() {
    local missing=()
    for package in "$@"; do
        dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        -o DPkg::Lock::Timeout=300 "${missing[@]}" >/dev/null
}

# What the demo and the tests import, under names that Debian 12 and 13 share.
debian_python=(python3-venv python3-pip python3-numpy python3-scipy python3-sklearn python3-pandas python3-matplotlib
    python3-tqdm python3-dask python3-distributed python3-nbclient python3-nbformat python3-ipykernel python3-pytest
    python3-hypothesis libopenblas0-pthread)
