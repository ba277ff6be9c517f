#!/bin/sh
# Runs each Go fuzzer for a time, by default 15s. Further arguments go to `go test`.
# A failing input is written under its package's testdata/fuzz; commit it with the fix.
set -eu
cd "$(dirname "$0")/../proxy"

time=${1:-15s}
[ $# -eq 0 ] || shift
failed=
for file in $(grep -rl --include='*_test.go' '^func Fuzz' . | sort); do
  for name in $(sed -n 's/^func \(Fuzz[A-Za-z0-9]*\).*/\1/p' "$file"); do
    echo "== $name"
    CGO_ENABLED=0 go test -trimpath -gcflags=all=-dwarf=false "$(dirname "$file")" \
      -run '^$' -fuzz "^$name\$" -fuzztime "$time" -fuzzminimizetime 100x "$@" || failed="$failed $name"
  done
done
if [ -n "$failed" ]; then
  echo "Failed:$failed" >&2
  exit 1
fi
