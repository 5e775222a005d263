"""The ICE agent's side of draft-ietf-mmusic-mdns-ice-candidates, for programs on the router."""
