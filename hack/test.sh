#!/usr/bin/env bash
# Runs the tests of every module, and fails at the end if any of them did.
#
# Unit tests run under the race detector. Packages whose tests start an API server run without it, two
# at a time since they mostly wait, and never from the test cache, which cannot see the chart or the binaries that they run.
# The other packages in test/ run without it too: they spend their time in other projects' engines.
# Outside test/, a package may have both: its suite is then named TestOnARealAPIServer.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export CGO_ENABLED=0

unit=(env CGO_ENABLED=1 go test -race)
detector="with the race detector"
compiler=$(go env CC)
if ! command -v "${compiler%% *}" >/dev/null; then
	unit=(go test)
	detector="WITHOUT the race detector, which needs a C compiler ($compiler was not found)"
fi

# Prints "unit PACKAGE" or "cluster PACKAGE" for each package that has tests.
classify() {
	go list -test -f '{{.ImportPath}}{{range .Deps}} {{.}}{{end}} ' ./... |
		awk '$1 ~ /\.test$/ { print (/ sigs\.k8s\.io\/controller-runtime\/pkg\/envtest / ? "cluster" : "unit"), substr($1, 1, length($1) - 5) }'
}

"$root/hack/progress.sh" testing $$ &
status=0
for module in $("$root/hack/modules.sh"); do
	cd "$root/$module"
	packages=$(classify)
	units=$(awk '$2 !~ /\/test\// { print $2 }' <<<"$packages")
	comparisons=$(awk '$1 == "unit" && $2 ~ /\/test\// { print $2 }' <<<"$packages")
	clusters=$(awk '$1 == "cluster" { print $2 }' <<<"$packages")
	if [ -n "$units" ]; then
		echo "Unit tests of module $module, $detector"
		# shellcheck disable=SC2086 # One word a package.
		"${unit[@]}" -timeout 30m -skip '^TestOnARealAPIServer$' $units || status=1
	fi
	if [ -n "$comparisons" ]; then
		echo "Comparisons and checks of the repository in module $module"
		# shellcheck disable=SC2086
		go test $comparisons || status=1
	fi
	if [ -n "$clusters" ]; then
		echo "Tests of module $module on a real API server"
		# Compiling first uses every core, which -p 2 might not.
		# shellcheck disable=SC2086
		go list -test -deps -export $clusters >/dev/null || status=1
		# shellcheck disable=SC2086
		go test -p 2 -count=1 -timeout 30m $clusters || status=1
	fi
done
if [ $status = 0 ]; then
	echo "All tests passed. Unit tests ran $detector."
else
	echo "Some tests failed." >&2
fi
exit $status
