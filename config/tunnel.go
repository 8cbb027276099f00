package config

// Tunnel is how RTSP is served on the HTTP ports.
type Tunnel struct {
	// Names are the host names by which LongLived tunnels may call the server,
	// beside its IP address. With none, that is the name in their Host header.
	Names []string `koanf:"names" form:"host"`
}
