# Sourced by the other tools: installs what is missing, and builds the package into .cache/.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cd "$root"
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$root/.cache/target}"
. tools/find-rust.sh

# The sources are UTF-8, which R misreads in the plain C locale of a bare container.
if [ "$(locale charmap 2>/dev/null)" != UTF-8 ] && [ "$(uname)" = Linux ]; then
  export LC_ALL=C.UTF-8
fi

as_root() {
  if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

update_apt() {
  [ -n "${apt_is_current:-}" ] || as_root apt-get update -qq
  apt_is_current=true
}

# install_from_debian WHAT DEBIAN_PACKAGE...
install_from_debian() {
  if ! command -v apt-get >/dev/null; then
    echo "Missing: $1. Install that with your system's tools and run this again." >&2
    exit 1
  fi
  echo "Installing $1 with apt"
  shift
  update_apt
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# need_command COMMAND DEBIAN_PACKAGE...
need_command() {
  command -v "$1" >/dev/null || install_from_debian "$@"
}

# Debian's r-cran-* packages fit only its own R. CRAN's builds come through apt too, with versions
# such as 4.5.1-1~bookwormcran.0 and, for Ubuntu, 4.5.1-1.2404.0.
r_is_debians() {
  local version
  [ "$(R RHOME)" = /usr/lib/R ] && version=$(dpkg-query -W -f '${Version}' r-base-core 2>/dev/null) &&
    [[ -n "$version" && ! "$version" =~ cran|\.[0-9]{4}\.[0-9]+$ ]]
}

need_command Rscript r-base-core r-base-dev
# What one R has compiled, another cannot load.
stack=""
r_is_debians || stack=-$(Rscript -e 'cat(format(getRversion()[, 1:2]))')
library=".cache/library$stack"
mkdir -p "$library"
export R_LIBS="$root/$library${R_LIBS:+:$R_LIBS}"

# The R packages that are not to be had here. Tests may skip for want of these, and of no others.
export SPATIALROOTS_ABSENT="${SPATIALROOTS_ABSENT:-}"

missing_r_packages() {
  Rscript -e 'absent <- strsplit(Sys.getenv("SPATIALROOTS_ABSENT"), " ")[[1]]' \
    -e 'cat(setdiff(commandArgs(TRUE), c(absent, .packages(all.available = TRUE))))' "$@"
}

# Installs those of the R packages that can be had, and adds the rest to SPATIALROOTS_ABSENT.
want_r_packages() {
  local missing name offered=()
  missing=$(missing_r_packages "$@")
  [ -n "$missing" ] || return 0
  if r_is_debians; then
    update_apt
    for name in $(tr '[:upper:]' '[:lower:]' <<<"$missing"); do
      if [ -n "$(apt-cache madison "r-cran-$name" 2>/dev/null)" ]; then offered+=("r-cran-$name"); fi
    done
    [ ${#offered[@]} -eq 0 ] || install_from_debian "${offered[*]}" "${offered[@]}"
  else
    echo "Installing $missing into $library"
    # shellcheck disable=SC2086
    Rscript -e 'if ("@CRAN@" %in% getOption("repos")) chooseCRANmirror(ind = 1, local.only = TRUE)' \
      -e 'install.packages(commandArgs(TRUE), .libPaths()[1], Ncpus = 2)' $missing
  fi
  missing=$(missing_r_packages "$@")
  if [ -n "$missing" ]; then
    echo "Not to be had for this R: $missing"
    SPATIALROOTS_ABSENT="${SPATIALROOTS_ABSENT:+$SPATIALROOTS_ABSENT }$missing"
  fi
}

need_r_packages() {
  want_r_packages "$@"
  local name
  for name; do
    if [[ " $SPATIALROOTS_ABSENT " == *" $name "* ]]; then
      echo "The R package $name is needed. Install it, and run this again." >&2
      exit 1
    fi
  done
}

# The arguments, and as much as can be had of what DESCRIPTION suggests.
need_all_r_packages() {
  # shellcheck disable=SC2046
  want_r_packages $(tools/dependencies) "$@"
  need_r_packages testthat withr knitr rmarkdown "$@"
}

need_build_tools() {
  need_command make make
  need_command cc gcc
  need_r_packages generics
}

# install_package SOURCE
install_package() {
  R CMD INSTALL --preclean --library="$library" "$1" >"$library.log" 2>&1 || {
    cat "$library.log" >&2
    exit 1
  }
}

build_package() {
  need_build_tools
  echo "Building spatialroots (the first build takes a few minutes)"
  install_package .
}

# Makes FOLDER/spatialroots_VERSION.tar.gz, with its vignettes, from the files that git knows.
build_tarball() {
  need_build_tools
  need_all_r_packages
  need_command pandoc pandoc
  rm -rf "$1"
  mkdir -p "$1/spatialroots"
  git ls-files -z --cached --others --exclude-standard |
    tar --null --files-from=- -cf - | tar -xf - -C "$1/spatialroots"
  (cd "$1" && R CMD build spatialroots)
}
