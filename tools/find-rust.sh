# Sourced by configure and the build: puts cargo on the path, or stops and says what is missing.

needed_minor=89
PATH="$PATH:$HOME/.cargo/bin"
# On Windows, R's HOME is usually Documents, while rustup installs under the user's profile.
if [ -n "${USERPROFILE:-}" ]; then
  PATH="$PATH:$(cygpath -u "$USERPROFILE" 2>/dev/null || echo "$USERPROFILE")/.cargo/bin"
fi
export PATH

stop_without_rust() {
  echo "ERROR: spatialroots needs cargo and rustc 1.$needed_minor or later, but $1." >&2
  echo "Install Rust with rustup (https://rustup.rs), or run 'rustup update', and try again." >&2
  exit 1
}

for tool in cargo rustc; do
  version=$("$tool" --version 2>/dev/null) || stop_without_rust "$tool was not found"
  minor=$(echo "$version" | sed -n 's/^[a-z]* 1\.\([0-9][0-9]*\).*/\1/p')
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
