# `make` installs the package's files in $(BUILD_DIR)/root, and writes what it declares beside that.
define BuildPackage
$$(eval $$(Package/$(1)))
all:
	$$(file >$(BUILD_DIR)/name,$(1) $(PKG_VERSION)-r$(PKG_RELEASE))
	$$(file >$(BUILD_DIR)/depends,$$(DEPENDS))
	$$(file >$(BUILD_DIR)/account,$$(USERID))
	$$(file >$(BUILD_DIR)/conffiles,$$(Package/$(1)/conffiles))
	$$(file >$(BUILD_DIR)/postrm,$$(Package/$(1)/postrm))
	$$(Build/Compile)
	$$(call Package/$(1)/install,$(BUILD_DIR)/root)
endef
