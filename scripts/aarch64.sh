#!/usr/bin/env bash
# Run every walker and every question for AArch64 under qemu-user, and compare with this machine.
#
#   scripts/aarch64.sh FOLDER
#
# It needs Debian 12 with qemu-user, and FlockSAT's own environment on the path. An AArch64 Python is
# unpacked in FOLDER; nothing is installed, or registered with the kernel.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${1:?give a folder for the AArch64 Python}" && cd "$1"
if ! command -v qemu-aarch64 > /dev/null; then
    echo "qemu-aarch64 is missing. As root, run: apt-get install qemu-user" >&2
    exit 1
fi

if [[ ! -d root ]]; then
    mkdir -p lists/partial packages/archives/partial && : > installed
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
        -o Dir::State::Lists="$PWD/lists" -o Dir::State::status="$PWD/installed" -o Dir::Cache="$PWD/packages")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3.11 libstdc++6
    for package in packages/archives/*.deb; do dpkg-deb --extract "$package" unpacking; done
    mv unpacking root
fi

rm -rf wheel site
python -m pip wheel --quiet --no-deps --wheel-dir wheel "$project"
python -m pip install --quiet --target site --python-version 3.11 --only-binary :all: \
    --platform=manylinux{_2_28,_2_27,2014}_aarch64 wheel/*.whl

# Under its own name as sys.executable, so that the compile server is emulated too.
cat > python << END
#!/bin/sh
exec qemu-aarch64 -cpu neoverse-n1 -L "$PWD/root" -0 "$PWD/python" -E PYTHONHOME="$PWD/root/usr" \\
    -E PYTHONPATH="$PWD/site" "$PWD/root/usr/bin/python3.11" "\$@"
END
chmod +x python
[[ $(./python -c 'import platform; print(platform.machine())') == aarch64 ]]

python "$project/scripts/fingerprints.py" > native.txt
FLOCKSAT_CACHE_DIR=$PWD/kernels ./python "$project/scripts/fingerprints.py" | tee aarch64.txt
diff native.txt aarch64.txt
echo "All $(wc -l < aarch64.txt) results are the same on AArch64 as on $(uname -m)."
