#!/bin/sh
# boot.sh FILES EMPTY_DIRECTORY [SHARED_DIRECTORY]...
# As pid 1 of new namespaces, makes a router's root in memory and runs its daemons. The machine's /usr shows
# through an overlay, and the shared directories are read-only, so nothing here can write to the machine.
set -eu
files=$1
mount -t tmpfs -o mode=755 tmpfs "$2"
cd "$2"
shift 2

mkdir -p .upper .work .old bin dev etc/rc.d lib proc sbin sys tmp/lock tmp/log tmp/run/ubus usr
chmod 1777 tmp
ln -s tmp var
ln -s tmp/run run
mount -t overlay -o lowerdir=/usr,upperdir=.upper,workdir=.work overlay usr
mount -t proc proc proc
mount -t sysfs -o ro sysfs sys
for device in null random urandom zero; do
	touch "dev/$device"
	mount --bind "/dev/$device" "dev/$device"
done
for directory; do
	mkdir -p ".$directory"
	mount --bind -o ro "$directory" ".$directory"
done

# The machine's programs still find their loader and libraries, but BusyBox replaces every tool that it can.
ln -s /usr/lib/*-linux* lib
ln -s usr/lib64 lib64
cp "$(command -v busybox)" bin
for applet in $(busybox --list | grep -vx busybox); do
	echo "usr/bin/$applet usr/sbin/$applet"
done | xargs rm -f
cp -a "$files/." .
pivot_root . .old
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
/bin/busybox --install -s /bin
hash -r
umount -l /.old

hostname router
syslogd -n -C256 &
ubusd -s /var/run/ubus/ubus.sock &
until [ -S /var/run/ubus/ubus.sock ]; do usleep 10000; done
procd -S &
echo booted
exec sh -c 'while :; do sleep 3600 & wait; done' # reaps orphans
