# shellcheck shell=bash
# Sourced by the other scripts here: Debian packages, and builds for other processors.

# install_packages PACKAGE...: installs those that are missing.
install_packages() {
    local package missing=()
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}"
}

# cross_cargo TARGET SUBCOMMAND [ARGUMENT...]: `cargo SUBCOMMAND --target TARGET ARGUMENT...`.
#
# It uses the target's standard library if rustup has installed it. Otherwise Debian's compiler
# builds one from source. Either way the result is in target/TARGET/, and RUSTFLAGS and a
# .cargo/config.toml apply as usual.
cross_cargo() (
    local target=$1 subcommand=$2
    shift 2
    local linker=CARGO_TARGET_${target^^}_LINKER
    linker=${linker//[-.]/_}

    if [[ $target == aarch64-unknown-linux-gnu ]]; then
        install_packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross >&2
        export "$linker=aarch64-linux-gnu-gcc"
    fi
    if [[ -d $(rustc --print target-libdir --target "$target") ]]; then
        exec cargo "$subcommand" --target "$target" "$@"
    fi

    install_packages rustc-web cargo-web rust-web-src lld >&2
    local library=std,panic_abort
    if [[ $target == *-none* ]]; then
        library=core
        export "$linker=ld.lld"
    fi
    export RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1
    exec /usr/bin/cargo "$subcommand" --target "$target" -Zbuild-std="$library" "$@"
)

# cross_clippy TARGET [ARGUMENT...]: clippy for TARGET, with warnings denied.
cross_clippy() (
    local target=$1
    shift
    if [[ ! -d $(rustc --print target-libdir --target "$target") ]]; then
        install_packages rust-web-clippy >&2
        # Cargo would otherwise prefer rustup's clippy, which does not match Debian's compiler.
        export PATH=/usr/bin:$PATH:${CARGO_HOME:-$HOME/.cargo}/bin
    fi
    cross_cargo "$target" clippy "$@" -- -D warnings
)
