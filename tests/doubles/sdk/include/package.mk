# `make` installs the package's files in $(BUILD_DIR)/root, and writes what it declares beside that.
define BuildPackage
$$(eval $$(Package/$(1)))
all:
	$$(file >$(BUILD_DIR)/name,$(1) $(PKG_VERSION)-r$(PKG_RELEASE))
	$$(file >$(BUILD_DIR)/depends,$$(DEPENDS))
	$$(file >$(BUILD_DIR)/account,$$(USERID))
	$$(file >$(BUILD_DIR)/conffiles,$$(Package/$(1)/conffiles))
	$$(file >$(BUILD_DIR)/preinst,$$(Package/$(1)/preinst))
	$$(file >$(BUILD_DIR)/postrm,$$(Package/$(1)/postrm))
	$$(file >$(BUILD_DIR)/description,$$(or $$(Package/$(1)/description),$$(TITLE)))
	$$(file >$(BUILD_DIR)/url,$$(URL))
	$$(file >$(BUILD_DIR)/license,$(PKG_LICENSE))
	$$(file >$(BUILD_DIR)/license_files,$(addprefix $(PKG_BUILD_DIR)/,$(PKG_LICENSE_FILES)))
	mkdir -p $(PKG_BUILD_DIR)
	$$(Build/Prepare)
	$$(foreach hook,$$(Hooks/Prepare/Post),$$(call $$(hook));)
	$$(Build/Compile)
	$$(call Package/$(1)/install,$(BUILD_DIR)/root)
	for path in $$(strip $$(Package/$(1)/conffiles)); do [ -f $(BUILD_DIR)/root$$$$path ] || { \
		mkdir -p $(BUILD_DIR)/root/lib/upgrade/keep.d; echo $$$$path >>$(BUILD_DIR)/root/lib/upgrade/keep.d/$(1); }; done
endef
