# shellcheck shell=bash
# Set-up that the scripts share, for Debian and Ubuntu. It installs only what is missing, and
# never removes a package.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
PATH=$PATH:$HOME/.cargo/bin:/usr/sbin:/sbin
TARGET=${CARGO_TARGET_DIR:-$PWD/target}
# shellcheck disable=SC2034
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/vfdd

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# apt fails if another apt is at work, and .ci/run has scripts running side by side.
with_apt_lock() {
    as_root flock --close /var/lib/apt "$@"
}

update_package_lists() {
    [ -n "${lists_are_fresh:-}" ] || with_apt_lock apt-get update -qq
    lists_are_fresh=1
}

install_packages() {
    echo "Installing $*" >&2
    update_package_lists
    with_apt_lock env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-remove --no-install-recommends "$@" >&2 && return
    echo "Could not install $*. These scripts never remove a package to make room for another." >&2
    return 1
}

# Whether apt could install the packages without removing any. It changes nothing.
can_install() {
    apt-get install --simulate --no-remove --no-install-recommends "$@" >/dev/null 2>&1
}

need_packages() {
    local package missing=()
    for package; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} = 0 ] || install_packages "${missing[@]}"
}

# Prints the value of the key $1 in Cargo.toml's [package].
manifest_value() {
    sed -n "/^\[package\]/,/^\[/s/^$1 = \"\(.*\)\"/\1/p" Cargo.toml
}

is_new_enough() {
    [[ $1 == [0-9]* ]] && dpkg --compare-versions "$1" ge "$(manifest_value rust-version)"
}

has_rust() {
    local directory
    # An old default compiler may hide rustup's, or the newer ones that Ubuntu keeps beside it.
    for directory in '' "$HOME/.cargo/bin" $(printf '%s\n' /usr/lib/rust-*/bin | sort -rV); do
        if is_new_enough "$(PATH=${directory:+$directory:}$PATH cargo --version 2>/dev/null | cut -d' ' -f2)"; then
            PATH=${directory:+$directory:}$PATH
            return 0
        fi
    done
    return 1
}

# Prints a package that brings a new enough Rust. Debian's cargo, cargo-web and rustup conflict with
# one another, so one that would replace the user's compiler is passed over.
rust_package() {
    local package
    for package in cargo cargo-web $(apt-cache pkgnames cargo-1. | grep -v doc | sort -rV); do
        if is_new_enough "$(LC_ALL=C apt-cache policy "$package" | sed -n 's/ *Candidate: //p')" && can_install "$package"; then
            echo "$package"
            return
        fi
    done
    can_install rustup && echo rustup
}

need_rust() {
    need_packages build-essential pkgconf libudev-dev fuse3 ca-certificates
    has_rust && return
    local package
    if ! command -v rustup >/dev/null; then
        update_package_lists
        if package=$(rust_package); then install_packages "$package"; fi
        has_rust && return
    fi
    if command -v rustup >/dev/null; then
        rustup toolchain install stable --profile minimal
        export RUSTUP_TOOLCHAIN=stable
        has_rust && return
    fi
    cat >&2 <<MESSAGE
vfdd needs Rust $(manifest_value rust-version) or later, and apt has none that it can install without removing a package.
Do one of these, and run this script again:
  - Install Rust from https://rustup.rs. It goes into your home directory, and leaves the system's alone.
  - On Debian, replace the system's Rust: sudo apt install cargo-web
    Debian 12 has a new enough one in bookworm-security.
MESSAGE
    return 1
}

# usage: need_program PROGRAM PACKAGE...
# Puts a program on PATH by unpacking its packages under target/peers. Installing them would start a
# service on this machine, or conflict with another version.
need_program() {
    local root=$TARGET/peers/$2 program
    local directories=$root/usr/bin:$root/usr/sbin
    if ! PATH=$directories command -v "$1" >/dev/null; then
        update_package_lists
        mkdir -p "$root"
        (cd "$root" && apt-get download -qq "${@:2}" && printf '%s\n' ./*.deb | xargs -I{} dpkg-deb -x {} . && rm ./*.deb)
    fi
    program=$(PATH=$directories command -v "$1")
    if [[ $(LC_ALL=C ldd "$program" 2>&1) == *'not found'* ]]; then
        update_package_lists
        # shellcheck disable=SC2046 # Each library is a word. The libjs ones are for web pages.
        need_packages $(LC_ALL=C apt-cache depends "${@:2}" | awk '$1 == "Depends:" && $2 ~ /^lib[^j]/ { print $2 }')
    fi
    PATH=$directories:$PATH
}

# Puts QEMU for the Debian architecture $1 on PATH. Its packages conflict with a backported qemu-utils.
need_emulator() {
    case $1 in
    amd64) need_program qemu-system-x86_64 qemu-system-{x86,common,data} seabios ;;
    arm64 | armhf) need_program qemu-system-arm qemu-system-{arm,common,data} ;;
    *) echo "There is no guest for $1." >&2 && return 2 ;;
    esac
}

# The programs that the tests drive vfdd with, and that the benchmark measures it against.
need_peers() {
    need_packages python3 python3-venv
    local peers=$TARGET/peers
    if [ ! -e "$peers/complete" ]; then
        mkdir -p "$peers"
        /usr/bin/python3 -m venv "$peers/python"
        "$peers/python/bin/pip" install --quiet pyserial==3.5 python-escpos==3.1 pyposdisplay==0.0.8
        touch "$peers/complete"
    fi
    need_program LCDd lcdproc
    need_program ser2net ser2net
    PATH=$peers/python/bin:$PATH
}
