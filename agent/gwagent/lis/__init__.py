"""LIS discovery (RFC 5986, RFC 7216). It reaches servers only through a Network that it is given."""
