# Sourced by the other tools: installs what is missing, and builds the package into .cache/.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cd "$root"
mkdir -p .cache/library
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$root/.cache/target}"
export R_LIBS="$root/.cache/library${R_LIBS:+:$R_LIBS}"
. tools/find-rust.sh

# The sources are UTF-8, which R misreads in the plain C locale of a bare container.
if [ "$(locale charmap 2>/dev/null)" != UTF-8 ] && [ "$(uname)" = Linux ]; then
  export LC_ALL=C.UTF-8
fi

install_from_debian() {
  if ! command -v apt-get >/dev/null; then
    echo "Missing: $1. Install that with your system's tools (R packages with" \
      "install.packages()) and run this again." >&2
    exit 1
  fi
  echo "Installing $1 with apt"
  shift
  local sudo=()
  [ "$(id -u)" -eq 0 ] || sudo=(sudo)
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# need_command COMMAND DEBIAN_PACKAGE...
need_command() {
  command -v "$1" >/dev/null || install_from_debian "$@"
}

need_r_packages() {
  need_command Rscript r-base-core r-base-dev
  local missing
  missing=$(Rscript -e 'cat(setdiff(commandArgs(TRUE), .packages(all.available = TRUE)))' "$@")
  if [ -n "$missing" ]; then
    # shellcheck disable=SC2046,SC2086
    install_from_debian "the R packages $missing" $(printf 'r-cran-%s\n' $missing | tr '[:upper:]' '[:lower:]')
  fi
}

# Everything that DESCRIPTION imports or suggests.
need_all_r_packages() {
  # shellcheck disable=SC2046
  need_r_packages $(sed -n '/^Imports:/,/^SystemRequirements:/s/^ \{1,\}\([A-Za-z0-9.]*\).*/\1/p' DESCRIPTION) "$@"
}

build_package() {
  need_command make make
  need_command cc gcc
  need_r_packages generics
  echo "Building spatialroots (the first build takes a few minutes)"
  R CMD INSTALL --library=.cache/library . >.cache/install.log 2>&1 || {
    cat .cache/install.log >&2
    exit 1
  }
}

# Copies the sources, without build output, to FOLDER/spatialroots.
stage_sources() {
  rm -rf "$1"
  mkdir -p "$1/spatialroots"
  git ls-files -z --cached --others --exclude-standard |
    tar --null --files-from=- -cf - | tar -xf - -C "$1/spatialroots"
}
