# shellcheck shell=bash
# Set-up that the scripts share, for Debian and Ubuntu. It installs only what is missing.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
PATH=$PATH:$HOME/.cargo/bin:/usr/sbin:/sbin
TARGET=${CARGO_TARGET_DIR:-$PWD/target}
# shellcheck disable=SC2034
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/vfdd

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

update_package_lists() {
    [ -n "${lists_are_fresh:-}" ] || as_root apt-get update -qq
    lists_are_fresh=1
}

need_packages() {
    local package missing=()
    for package; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} != 0 ] || return 0
    echo "Installing ${missing[*]}" >&2
    update_package_lists
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >&2
}

is_new_enough() {
    local wanted
    wanted=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    [[ $1 == [0-9]* ]] && dpkg --compare-versions "$1" ge "$wanted"
}

has_rust() {
    local directory
    # Ubuntu keeps its newer compilers beside the default one.
    for directory in '' $(printf '%s\n' /usr/lib/rust-*/bin | sort -rV); do
        if is_new_enough "$(PATH=${directory:+$directory:}$PATH cargo --version 2>/dev/null | cut -d' ' -f2)"; then
            PATH=${directory:+$directory:}$PATH
            return 0
        fi
    done
    return 1
}

need_rust() {
    need_packages build-essential pkgconf libudev-dev fuse3 ca-certificates
    has_rust && return
    if ! command -v rustup >/dev/null; then
        update_package_lists
        local package
        for package in cargo cargo-web $(apt-cache pkgnames cargo-1. | grep -v doc | sort -rV); do
            if is_new_enough "$(LC_ALL=C apt-cache policy "$package" | sed -n 's/ *Candidate: //p')"; then
                need_packages "$package"
                has_rust
                return
            fi
        done
        need_packages rustup
    fi
    rustup toolchain install stable --profile minimal
    export RUSTUP_TOOLCHAIN=stable
}

# The programs that the tests drive vfdd with, and that the benchmark measures it against.
# They go under target/, so that no LCDd or ser2net service starts on this machine.
need_peers() {
    need_packages python3 python3-venv
    local peers=$TARGET/peers
    if [ ! -e "$peers/complete" ]; then
        mkdir -p "$peers"
        /usr/bin/python3 -m venv "$peers/python"
        "$peers/python/bin/pip" install --quiet pyserial==3.5 python-escpos==3.1 pyposdisplay==0.0.8
        update_package_lists
        (cd "$peers" && apt-get download -qq lcdproc 2>/dev/null && dpkg-deb -x lcdproc_*.deb lcdproc)
        touch "$peers/complete"
    fi
    if [ ! -e "$peers/ser2net" ]; then
        update_package_lists
        # shellcheck disable=SC2046
        need_packages $(LC_ALL=C apt-cache depends ser2net | sed -n 's/^ *Depends: \(lib.*\)/\1/p')
        (cd "$peers" && apt-get download -qq ser2net 2>/dev/null && dpkg-deb -x ser2net_*.deb ser2net)
    fi
    PATH=$peers/ser2net/usr/sbin:$PATH
    PATH=$peers/python/bin:$peers/lcdproc/usr/sbin:$PATH
}
