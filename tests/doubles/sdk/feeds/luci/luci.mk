PKG_NAME:=$(notdir $(CURDIR))
include $(INCLUDE_DIR)/package.mk

Package/$(PKG_NAME)=DEPENDS:=$(LUCI_DEPENDS)

define Package/$(PKG_NAME)/install
	$(INSTALL_DIR) $(1)/www
	cp -R htdocs/* $(1)/www/
	cp -R root/* $(1)/
endef

$(eval $(call BuildPackage,$(PKG_NAME)))
