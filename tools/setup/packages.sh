#!/bin/sh
# Usage: packages.sh LIST...
# Installs the Debian packages that LIST.txt, beside this script, names and the system lacks.
set -eu

missing=
for list; do
	packages=$(sed 's/#.*//' "$(dirname "$0")/$list.txt")
	for package in $packages; do
		dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
			missing="$missing $package"
	done
done
[ -n "$missing" ] || exit 0

if [ "$(id -u)" != 0 ]; then
	command -v sudo >/dev/null && exec sudo "$0" "$@"
	echo "as root, run: apt-get install$missing" >&2
	exit 1
fi

# Debian starts a daemon on installing it, unless this policy forbids it.
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
	trap 'rm -f $policy' EXIT
	trap 'exit 1' HUP INT TERM
	printf '#!/bin/sh\nexit 101\n' >$policy
	chmod 755 $policy
fi

echo "installing$missing"
export DEBIAN_FRONTEND=noninteractive
# An unrelated source that fails to update is no reason to stop.
apt-get -qq update || true
# shellcheck disable=SC2086 # one word for each package
apt-get -qq -o DPkg::Lock::Timeout=600 install --no-install-recommends $missing

# Nor should the next boot start them: nsd would take port 53, and coturn would serve the world.
for package in $missing; do
	[ ! -x "/etc/init.d/$package" ] || update-rc.d "$package" disable
done
