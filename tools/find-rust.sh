# Sourced by configure and the build: puts cargo on the path, or stops and says what is missing.

needed_minor=89

# The minor version of a tool, if it runs.
minor_of() {
  "$1" --version 2>/dev/null | sed -n 's/^[a-z]* 1\.\([0-9][0-9]*\).*/\1/p'
}

is_recent() {
  cargo_minor=$(minor_of cargo)
  rustc_minor=$(minor_of rustc)
  [ "${cargo_minor:-0}" -ge "$needed_minor" ] && [ "${rustc_minor:-0}" -ge "$needed_minor" ]
}

# rustup's tools come first if those on the path are missing or too old. On Windows, R's HOME is
# usually Documents, while rustup installs under the user's profile.
profile=$(cygpath -u "${USERPROFILE:-}" 2>/dev/null || echo "${USERPROFILE:-}")
for folder in "${CARGO_HOME:-$HOME/.cargo}" "$HOME/.cargo" "$profile/.cargo"; do
  if [ -d "$folder/bin" ] && ! is_recent; then
    PATH="$folder/bin:$PATH"
  fi
done
export PATH

stop_without_rust() {
  echo "ERROR: spatialroots needs cargo and rustc 1.$needed_minor or later, but $1." >&2
  echo "Install Rust with rustup (https://rustup.rs), or run 'rustup update', and try again." >&2
  exit 1
}

for tool in cargo rustc; do
  version=$("$tool" --version 2>/dev/null) || stop_without_rust "$tool was not found"
  minor=$(minor_of "$tool")
  if [ -n "$minor" ] && [ "$minor" -lt "$needed_minor" ]; then
    stop_without_rust "it found $version"
  fi
  echo "Using $version"
done

# Rust's installer for Windows brings only the MSVC target, which R cannot link.
need_rust_target() {
  if [ ! -d "$(rustc --print target-libdir --target "$1" 2>/dev/null)" ]; then
    echo "ERROR: spatialroots needs Rust's standard library for $1, which is not installed." >&2
    echo "Run 'rustup target add $1' in a terminal, and try again." >&2
    exit 1
  fi
}
