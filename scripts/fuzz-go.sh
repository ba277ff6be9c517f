#!/bin/sh
# Runs each Go fuzzer for a time, by default 15s. Further arguments, such as -test.parallel=1, go to the test binary.
# A failing input is written under its package's testdata/fuzz; commit it with the fix.
set -eu
cd "$(dirname "$0")/../proxy"

time=${1:-15s}
[ $# -eq 0 ] || shift
binary=$(mktemp)
log=$(mktemp)
trap 'rm -f "$binary" "$log"' EXIT
failed=
for file in internal/*/fuzz_test.go; do
  package=$(dirname "$file")
  # `go test -fuzz` would compile all of Caddy again to instrument it. Only our own code needs to guide the search.
  CGO_ENABLED=0 go test -c -o "$binary" -tags=no_fs_access -trimpath -gcflags=all=-dwarf=false \
    -gcflags="./$package=-dwarf=false -d=libfuzzer" "./$package"
  for name in $("$binary" -test.list '^Fuzz'); do
    echo "== $name"
    (cd "$package" && "$binary" -test.run '^$' -test.fuzz "^$name\$" -test.fuzztime "$time" \
      -test.fuzzminimizetime 1000x -test.fuzzcachedir "$(go env GOCACHE)/fuzz/charon" "$@") >"$log" 2>&1 ||
      # On a busy machine Go sometimes reports the end of the time as a failure.
      grep -qx ' *context deadline exceeded' "$log" || { cat "$log"; failed="$failed $name"; }
    grep '^fuzz:' "$log" | tail -n 1
  done
done
if [ -n "$failed" ]; then
  echo "Failed:$failed" >&2
  exit 1
fi
