# shellcheck shell=bash
# For the scripts that obtain their own tools.

# Installs Debian packages, if this user may do so without a password.
obtain() {
    local as_root=()
    command -v apt-get >/dev/null || return 1
    if [ "$(id -u)" != 0 ]; then
        sudo -n true 2>/dev/null || return 1
        as_root=(sudo -n)
    fi
    echo "Installing $*" >&2
    "${as_root[@]}" apt-get update -qq >&2 || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# Installs those of the packages that are not there yet.
require() {
    dpkg -s "$@" >/dev/null 2>&1 || obtain "$@" || { echo "This needs the Debian packages $*" >&2 && return 1; }
}

# Makes the conda-forge environment $1 with the packages that follow.
require_conda() {
    local folder=$1
    shift
    [ -e "$folder/complete" ] && return
    command -v micromamba >/dev/null || { echo "This needs micromamba, to install $*" >&2 && return 1; }
    rm -rf "$folder"
    micromamba create -y -q -p "$folder" -c conda-forge "$@" >&2 && touch "$folder/complete"
}

# Puts a Rust that has other targets first on the path, with a target folder of its own.
use_cross_rust() {
    local target
    target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
    require_conda "$target/cross/rust" rust=1.94 rust-src=1.94 rust-std-aarch64-unknown-linux-gnu=1.94 rust-std-aarch64-apple-darwin=1.94
    export PATH=$target/cross/rust/bin:$PATH CARGO_TARGET_DIR=$target/cross ZIG=$target/zig/zig
    export CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_LINKER=cc
}

# Puts the checkout's files, as they stand, in a new git repository in the folder $1.
copy_to_repository() {
    mkdir -p "$1"
    tar -c --exclude=target --exclude=.git --exclude='*.o' . | tar -x -C "$1"
    git -C "$1" init -q -b main && git -C "$1" add .
    git -C "$1" -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -q -m Copy
}

# Puts the Python environment $1 first on the path, with the packages that follow.
use_python() {
    [ -e "$1/bin/python" ] || python3 -m venv "$1"
    "$1/bin/python" -m pip install -q --disable-pip-version-check "${@:2}" >&2
    export PATH=$1/bin:$PATH
}
