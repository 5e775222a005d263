#!/bin/sh
# Stands in for the part of OpenWrt's functions.sh that package scripts call, on a running router.
info=/usr/lib/opkg/info

_owned() { grep -hs "^$1" "$info/$pkgname.list" "/lib/apk/packages/$pkgname.list"; }

add_group_and_user() {
	account=$(sed -n 's/^Require-User: //p' "$info/$pkgname.control" 2>/dev/null ||
		cat "/lib/apk/packages/$pkgname.rusers" 2>/dev/null)
	if [ -n "$account" ] && ! grep -q "^${account%:*}:" /etc/passwd; then
		echo "${account#*:}:x:32768:${account%:*}" >>/etc/group
		echo "${account%:*}:x:32768:32768::/var/run/${account%:*}:/bin/false" >>/etc/passwd
	fi
}

# shellcheck source=/dev/null
default_postinst() {
	: "${pkgname:=$(basename "${1%.*}")}"
	[ ! -e "$info/$pkgname.list" ] || add_group_and_user
	for script in $(_owned /etc/uci-defaults/); do
		(. "$script") && rm "$script"
	done
	[ -z "$(_owned /etc/uci-defaults/)" ] || uci commit
	[ ! -e "$info/$pkgname.postinst-pkg" ] || (. "$info/$pkgname.postinst-pkg")
	for script in $(_owned /etc/init.d/); do
		[ "$PKG_UPGRADE" = 1 ] || "$script" enable
		"$script" start
	done
	return 0
}

default_prerm() {
	: "${pkgname:=$(basename "${1%.*}")}"
	for script in $(_owned /etc/init.d/); do
		[ "$PKG_UPGRADE" = 1 ] || "$script" disable
		"$script" stop
	done
	return 0
}
