# What .ci/platforms and .ci/windows share. They work in a copy of the checkout, so that nothing built there can help.
set -euo pipefail
cache=${XDG_CACHE_HOME:-$HOME/.cache}/tbm-ci  # Pythons and their packages, for the next run. It may be deleted
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$cache" "$scratch/checkout"
cd "$(dirname "$0")/.."
git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -cf - -T - | tar -xf - -C "$scratch/checkout"
cd "$scratch/checkout"
unset PYTHONPATH

fail() {
    echo "$*" >&2
    exit 1
}

step() { echo "== $* (at $SECONDS s)"; }

quietly() { "$@" > "$scratch/log" 2>&1 || fail "$(cat "$scratch/log")"; }

command -v micromamba > /dev/null || fail "This needs micromamba on the path, to get other Pythons from conda-forge."

debian_packages() {
    command -v dpkg-query > /dev/null || fail "This needs Debian or Ubuntu, for the packages $*."
    [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2> /dev/null | grep -c '^installed')" != $# ] || return 0
    local as_root=
    [ "$(id -u)" = 0 ] || as_root=sudo
    quietly $as_root apt-get update
    quietly $as_root apt-get install -y --no-install-recommends "$@"
}

# conda_packages NAME ARGUMENT...: an environment in $cache/NAME, unless it is there.
conda_packages() {
    local folder=$cache/$1
    shift
    [ ! -e "$folder/complete" ] || return 0
    rm -rf "$folder"
    quietly micromamba create -y -p "$folder" --override-channels -c conda-forge "$@"
    touch "$folder/complete"
}

# The Python that builds wheels, with the tools for it.
conda_packages tools python=3.11 pip
tools=$cache/tools/bin
quietly "$tools/pip" install "setuptools>=68" "Cython>=3.1" build wheel

digest_sources=(-O2 -ftree-vectorize -ffp-contract=off -fopenmp-simd -static -Icsrc .ci/digest.c csrc/*.c -lm)

same_allocations() {
    diff "$1" "$2" || fail "The allocations or fingerprints differ."
    echo "the same in all $(wc -l < "$1") markets"
}
