#!/usr/bin/env bash
# Runs tests on 64-bit ARM Linux under QEMU: scripts/try_on_arm64.sh [PYTEST ARGUMENT...]
#
# It needs Debian or a relative, the package qemu-user-static, and pip. The distribution's arm64 Python and the aarch64
# wheels are unpacked in a private folder, $ARM64_FOLDER if that is set, and nothing is installed on this machine.
# Emulation is about twenty times as slow, so the default is a sample. Tests that start another Python cannot run.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
qemu=$(command -v qemu-aarch64-static) || { echo "This needs QEMU: apt-get install qemu-user-static" >&2; exit 2; }
[ -d "$checkout/.links" ] || { echo "Set up this checkout first: python scripts/develop.py" >&2; exit 2; }
folder=${ARM64_FOLDER:-$(mktemp -d)}
[ -n "${ARM64_FOLDER:-}" ] || trap 'rm -rf "$folder"' EXIT
mkdir -p "$folder"
folder=$(cd "$folder" && pwd)

if [ ! -e "$folder/root/usr/bin/python3" ]; then
    mkdir -p "$folder"/{lists/partial,cache/archives/partial,root}
    : >"$folder/status"
    apt=(
        apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
        -o Dir::State::Lists="$folder/lists" -o Dir::State::Status="$folder/status" -o Dir::Cache="$folder/cache"
    )
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends -y python3 libstdc++6
    for package in "$folder"/cache/archives/*.deb; do dpkg-deb -x "$package" "$folder/root"; done
    [ -e "$folder/root/lib" ] || ln -s usr/lib "$folder/root/lib"
fi

python=("$qemu" -L "$folder/root" "$folder/root/usr/bin/python3" -s)
version=$("${python[@]}" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
if [ ! -d "$folder/wheels/llvmlite" ]; then
    platforms=(--platform manylinux2014_aarch64 --platform manylinux_2_28_aarch64)
    python3 -m pip install -q --target "$folder/wheels" --only-binary :all: --python-version "$version" \
        "${platforms[@]}" llvmlite lark click platformdirs rich pytest hypothesis
fi

cd "$checkout"
export PYTHONPATH=$checkout/.links:$folder/wheels PYTHONPYCACHEPREFIX=$folder/bytecode
"${python[@]}" -c 'import llvmlite, platform; print(platform.machine(), platform.python_version(), llvmlite.__version__)'
[ $# -gt 0 ] || set -- tests/runtime/test_native.py
"${python[@]}" -m pytest -q -p no:cacheprovider "$@"
