#!/bin/sh
# Usage: interpreter.sh DIRECTORY SOURCES MPY_CROSS TOOL_PREFIX
# Builds DIRECTORY/micropython much as OpenWrt does: -Os, ffi and mbedtls, dynamically linked with musl.
set -eu
result=$1 sources=$2 mpy_cross=$3 cross=$4

# Settings meant for the caller's make or compiler would change the result but not its cache key.
unset MFLAGS MAKELEVEL CC CFLAGS CPPFLAGS LDFLAGS DEBUG BUILD
MAKEFLAGS=-j$(nproc)
export MAKEFLAGS

work=$result/work
sysroot=$work/sysroot
cc=$sysroot/bin/musl-gcc
machine=$("${cross}gcc" -dumpmachine)
cp -a "$sources" "$work"

cd "$work/musl"
./configure --target="$machine" --prefix="$sysroot" --syslibdir="$result" --disable-static \
	--enable-wrapper=gcc CROSS_COMPILE="$cross"
make install
# The loader is installed as a link into the sysroot, which does not outlive the build.
"${cross}strip" -o "$work/loader" "$sysroot/lib/libc.so"
mv "$work/loader" "$result"/ld-musl-*

# For MIPS on Debian 13: GCC gives itself a byte order option, then rejects it unless the specs
# mention it, and the linker defaults to a symbol table that musl cannot read.
printf '*link:\n+ %%{EB} %%{EL} --hash-style=sysv\n' >>"$sysroot/lib/musl-gcc.specs"

# musl has no kernel headers: borrow the ones that the compiler finds.
for headers in linux asm asm-generic; do
	found=$(echo "#include <$headers/types.h>" | "${cross}gcc" -M -x c - | grep -o "/[^ ]*/$headers/types.h")
	ln -s "$(dirname "$found")" "$sysroot/include/$headers"
done

cd "$work/libffi"
./configure --host="$machine" --prefix="$sysroot" --disable-shared --disable-docs \
	--disable-multi-os-directory --with-pic CC="$cc" CFLAGS=-Os
make install

# The default configuration checks certificates' dates. The release has its generated files already.
cd "$work/mbedtls"
# 3.6.6 offers RSA-PSS (0x08..), then refuses it in TLS 1.2. OpenWrt has mended that, so these builds do too.
# The next check, that the algorithm was offered, stays. A mended source loses nothing by this.
sed -i 's/!mbedtls_ssl_sig_alg_is_supported(ssl, sig_alg)/sig_alg >> 8 != 8 \&\& &/' library/ssl_tls12_client.c
make -C library static GEN_FILES= CC="$cc" AR="${cross}ar" CFLAGS='-Os -ffunction-sections -fdata-sections'
cp -r include/mbedtls include/psa "$sysroot/include"
cp library/*.a "$sysroot/lib"

cd "$work/micropython/ports/unix"
# shellcheck disable=SC2016 # the manifest's reader expands it
echo 'include("$(MPY_DIR)/extmod/asyncio")' >manifest.py
# Debian's order of the mbedtls libraries suits only shared ones, so they are named again.
PKG_CONFIG_LIBDIR=$sysroot/lib/pkgconfig make CROSS_COMPILE="$cross" CC="$cc" CWARN=-Wall \
	MICROPY_MPYCROSS="$mpy_cross" MICROPY_MPYCROSS_DEPENDENCY= FROZEN_MANIFEST=manifest.py \
	MICROPY_PY_BTREE=0 LDFLAGS_EXTRA='-lmbedtls -lmbedx509 -lmbedcrypto'
mv build-standard/micropython "$result"

rm -rf "$work"
