# The real one says where to download $(PKG_SOURCE) from. The test supplies it.
