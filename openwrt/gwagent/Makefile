# For the OpenWrt SDK, with this checkout's openwrt/ directory as a feed: see docs/building.md.

include $(TOPDIR)/rules.mk

CHECKOUT:=$(realpath $(CURDIR)/../..)

PKG_NAME:=gwagent
PKG_VERSION:=$(shell sed -n 's/^__version__ = "\(.*\)"/\1/p' $(CHECKOUT)/agent/gwagent/__init__.py)
PKG_RELEASE:=1
PKG_LICENSE:=MIT BSD-2-Clause
PKG_LICENSE_FILES:=LICENSE lib/dnslib.LICENSE
PKG_MAINTAINER:=The gwagent authors

# The agent comes from the checkout, so the one download is dnslib.
PYPI_NAME:=dnslib
PKG_SOURCE:=dnslib-0.9.26.tar.gz
PKG_HASH:=be56857534390b2fbd02935270019bacc5e6b411d156cb3921ac55a7fb51f1a8
include $(TOPDIR)/feeds/packages/lang/python/pypi.mk

PKG_BUILD_DIR:=$(BUILD_DIR)/$(PKG_NAME)-$(PKG_VERSION)
PKG_BUILD_DEPENDS:=python3/host
PKG_FILE_DEPENDS:=$(CHECKOUT)/agent $(CHECKOUT)/tools $(CHECKOUT)/LICENSE

include $(INCLUDE_DIR)/package.mk

define Package/gwagent
  SECTION:=net
  CATEGORY:=Network
  TITLE:=mDNS sharing, WebRTC proxy and LIS discovery
  DEPENDS:=+ca-bundle +micropython-mbedtls
  USERID:=gwagent:gwagent
  PKGARCH:=all
endef

define Package/gwagent/description
  Shares chosen mDNS services between networks, lets WebRTC calls cross them,
  and finds the ISP's location server (LIS).
endef

# Written at the first install. Naming it here puts it on sysupgrade's keep list.
define Package/gwagent/conffiles
/etc/config/gwagent
endef

# Nothing to unpack: the compiler reads dnslib's archive.
define Build/Prepare
	$(INSTALL_DATA) $(CHECKOUT)/LICENSE $(PKG_BUILD_DIR)/
endef

# Building micropython stages the mpy-cross that matches it.
define Build/Compile
	rm -rf $(PKG_BUILD_DIR)/lib
	cd $(CHECKOUT) && $(STAGING_DIR_HOSTPKG)/bin/python3 -B -m tools.compiler $(DL_DIR)/$(PKG_SOURCE) \
		$(STAGING_DIR)/host/lib/micropython/mpy-cross/build/mpy-cross $(PKG_BUILD_DIR)/lib
endef

define Package/gwagent/install
	$(INSTALL_DIR) $(addprefix $(1)/etc/,init.d sysctl.d uci-defaults udhcpc.user.d)
	$(INSTALL_BIN) ./files/etc/init.d/gwagent $(1)/etc/init.d/
	$(INSTALL_DATA) ./files/etc/sysctl.d/12-gwagent.conf $(1)/etc/sysctl.d/
	$(INSTALL_BIN) ./files/etc/uci-defaults/99-gwagent $(1)/etc/uci-defaults/
	$(INSTALL_BIN) ./files/etc/udhcpc.user.d/gwagent $(1)/etc/udhcpc.user.d/
	$(INSTALL_DIR) $(addprefix $(1)/usr/,bin lib/gwagent share/acl.d share/gwagent)
	$(INSTALL_BIN) ./files/usr/bin/gwagent $(1)/usr/bin/
	$(INSTALL_DATA) ./files/usr/share/acl.d/gwagent.json $(1)/usr/share/acl.d/
	$(INSTALL_DATA) ./files/usr/share/gwagent/default.conf $(1)/usr/share/gwagent/
	$(CP) $(PKG_BUILD_DIR)/lib/* $(1)/usr/lib/gwagent/
endef

# Up to 0.2.0 the config was a file of the package's, which opkg would now delete as obsolete.
define Package/gwagent/preinst
#!/bin/sh
list="$$IPKG_INSTROOT/usr/lib/opkg/info/gwagent.list"
[ ! -f "$$list" ] || sed -i '\,^/etc/config/gwagent,d' "$$list"
endef

# What the DHCP hook wrote.
define Package/gwagent/postrm
#!/bin/sh
[ "$$IPKG_NO_SCRIPT" = 1 ] && exit 0
[ -n "$$IPKG_INSTROOT" ] || [ "$$PKG_UPGRADE" = 1 ] || rm -f /var/run/gwagent/lease.*
endef

$(eval $(call BuildPackage,gwagent))
