# For the OpenWrt SDK, with this checkout's openwrt/ directory as a feed: see docs/building.md.

include $(TOPDIR)/rules.mk

CHECKOUT:=$(realpath $(CURDIR)/../..)

PKG_VERSION:=$(shell sed -n 's/^__version__ = "\(.*\)"/\1/p' $(CHECKOUT)/agent/gwagent/__init__.py)
PKG_RELEASE:=1
PKG_LICENSE:=MIT
PKG_LICENSE_FILES:=LICENSE

LUCI_TITLE:=LuCI support for gwagent and its mDNS sharing
LUCI_DEPENDS:=+gwagent +luci-base
LUCI_MAINTAINER:=The gwagent authors
# Or the package would name LuCI's repository as its home.
LUCI_URL:=
# The pages are tested as they are written, not as jsmin leaves them.
LUCI_MINIFY_JS:=0

define CopyLicense
	$(INSTALL_DATA) $(CHECKOUT)/LICENSE $(PKG_BUILD_DIR)/
endef
Hooks/Prepare/Post+=CopyLicense

include $(TOPDIR)/feeds/luci/luci.mk

# OpenWrt finds packages by searching Makefiles for these words: call BuildPackage
