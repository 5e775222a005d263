#!/bin/sh
# Usage: sources.sh DIRECTORY
# Unpacks Debian 13's sources of MicroPython and its libraries. A private apt root checks their
# signatures and leaves the system's own sources alone.
set -eu
cd "$1"

# shellcheck source=/dev/null
codename=$(. /etc/os-release && echo "$VERSION_CODENAME")
# The label is known only once the system has fetched its package lists.
# shellcheck disable=SC2016 # apt expands the format
mirror=$({
	apt-get indextargets --format '$(REPO_URI)' 'Label: Debian'
	apt-get indextargets --format '$(REPO_URI)' --no-release-info "Release: $codename" 'Component: main'
} | head -n 1)
: "${mirror:?apt is configured with no Debian mirror}"

mkdir -p apt/lists/partial apt/cache
cd apt
echo "deb-src [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror trixie main" >sources.list
private_apt() {
	apt-get -o Dir::Etc::sourcelist="$PWD/sources.list" -o Dir::Etc::sourceparts=- \
		-o Dir::State::lists="$PWD/lists" -o Dir::Cache="$PWD/cache" -o Acquire::Retries=3 "$@"
}
private_apt update --error-on=any
for package in micropython musl libffi mbedtls; do
	private_apt source "$package"
	mv "$package"-*/ "../$package"
done
cd ..
rm -rf apt

autoreconf --install libffi
