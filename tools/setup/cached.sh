#!/bin/sh
# Usage: cached.sh NAME RECIPE [ARGUMENT...]
# Prints the directory that `RECIPE DIRECTORY ARGUMENT...` filled, running it only the first time.
set -eu
name=$1
shift

cache=${GWAGENT_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/gwagent}
mkdir -p "$cache"
cache=$(realpath "$cache")

# Files count by content, so checkouts share results. The cache's path counts because results embed it.
key=$(for input in "$cache" "$@"; do
	if [ -f "$input" ]; then cat "$input"; else echo "$input"; fi
done | sha256sum | cut -c1-12)
result=$cache/$name-$key

recipe=$1
shift
exec 9>"$result.lock"
flock 9
# A venv cannot be renamed into place, so the marker is what makes a result appear all at once.
if [ ! -e "$result/.complete" ]; then
	echo "building $name (once; log in $result.log)" >&2
	rm -rf "$result"
	mkdir "$result"
	if ! "$recipe" "$result" "$@" >"$result.log" 2>&1; then
		tail -n 30 "$result.log" | cut -c1-200 >&2
		echo "building $name failed" >&2
		exit 1
	fi
	touch "$result/.complete"
fi
echo "$result"
