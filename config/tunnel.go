package config

// Tunnel is how RTSP is served on the HTTP ports.
type Tunnel struct {
	// Names lists the host names by which LongLived tunnels may address the
	// server, in addition to its IP address. If it is empty, the name in the
	// tunnel's Host header is used.
	Names []string `koanf:"names" form:"host"`
}
