#!/bin/sh
# The Go tests, with the race detector where there is a C compiler. Arguments go to `go test`.
set -eu
cd "$(dirname "$0")/../proxy"

compiler=$(go env CC)
if command -v "${compiler%% *}" >/dev/null; then
  export CGO_ENABLED=1
  set -- -race "$@"
elif [ -n "${CHARON_REQUIRE_RACE:-}" ]; then
  echo "The race detector needs a C compiler, and \"$compiler\" is not on the PATH. Install it, or set CC." >&2
  exit 1
else
  echo "Testing WITHOUT the race detector: it needs a C compiler, and \"$compiler\" is not on the PATH." >&2
  export CGO_ENABLED=0
fi
exec go test -tags=no_fs_access -trimpath -gcflags=all=-dwarf=false ./... "$@"
