package config

import "slices"

// Admin configures the admin port.
type Admin struct {
	// Names lists the host names under which the admin port may be reached, in
	// addition to localhost, IP addresses and Listen.AdminHost.
	Names []string `koanf:"names" form:"host"`
	// TLS serves the admin port over TLS, with the certificate of Config.TLS.
	TLS bool `koanf:"tls" default:"false"`
	// PProf serves Go's runtime profiles at /debug/pprof/.
	PProf bool `koanf:"pprof" default:"false"`
}

func (ps *problems) checkAdmin(c *Config) {
	for i, u := range c.Users {
		if slices.Contains(u.Can, RightAdmin) && len(u.Points) > 0 {
			ps.add("", keyPath{"users"}.item(i).with("points"), `can't limit the right "admin", which is for the whole server; use two users`)
		}
	}
	if c.Admin.TLS && (c.TLS.Cert == "" || c.TLS.Key == "") {
		ps.add("", keyPath{"admin", "tls"}, "needs tls.cert and tls.key")
	}
	if host := c.Listen.AdminHost; c.Listen.Admin != Off && !c.guards(RightAdmin) && !isLoopback(host) && checkHost(host) == nil {
		ps.add("", keyPath{"listen", "admin_host"}, `%s lets anyone on the network run the server; add a user with "can: [admin]" under users`, host)
	}
}
