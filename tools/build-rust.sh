#!/bin/sh
# Run by Makevars from src/: builds libspatialroots.a there. The argument is a target triple, if any.
set -e
. ../tools/find-rust.sh

triple="${1:-}"
target="${CARGO_TARGET_DIR:-rust/target}"
set -- --release --locked --jobs 2 --manifest-path rust/Cargo.toml --target-dir "$target"
if [ -n "$triple" ]; then
  set -- "$@" --target "$triple"
fi

# A release tarball carries its crates. Its build uses no network and writes nothing to the home.
if [ -f rust/vendor.tar.xz ]; then
  xz -dc rust/vendor.tar.xz | tar -xf - -C rust
  CARGO_HOME="$(pwd)/rust/cargo-home"
  export CARGO_HOME
  trap 'rm -rf rust/vendor rust/cargo-home rust/target' EXIT
  set -- "$@" --offline --config 'source.crates-io.replace-with="vendored"' \
    --config 'source.vendored.directory="rust/vendor"'
fi

cargo build "$@"
cp "$target/$triple/release/libspatialroots.a" .
