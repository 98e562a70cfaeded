#!/bin/sh
# Run by Makevars from src/: builds libspatialroots.a there. The argument is a target triple, if any.
set -e
. ../tools/find-rust.sh

triple="${1:-${CARGO_BUILD_TARGET:-}}"
target="${CARGO_TARGET_DIR:-rust/target}"
set -- --release --locked --jobs 2 --manifest-path rust/Cargo.toml --target-dir "$target"
if [ -n "$triple" ]; then
  need_rust_target "$triple"
  set -- "$@" --target "$triple"
fi

# A release tarball carries its crates. Its build uses no network and writes nothing to the home.
if [ -f rust/vendor.tar.xz ]; then
  tar -xf rust/vendor.tar.xz -C rust
  CARGO_HOME="$(pwd)/rust/cargo-home"
  export CARGO_HOME
  trap 'rm -rf rust/vendor rust/cargo-home rust/target' EXIT
  set -- "$@" --offline --config 'source.crates-io.replace-with="vendored"' \
    --config 'source.vendored.directory="rust/vendor"'
fi

# Cargo's own configuration may name a target too, so only cargo knows where the archive goes.
report=$(cargo build "$@" --message-format json-render-diagnostics)
archive=$(printf '%s\n' "$report" | sed -n 's/.*"\([^"]*libspatialroots\.a\)".*/\1/p' | sed 's|\\\\|/|g')
cp "$archive" .
