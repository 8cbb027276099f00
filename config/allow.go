package config

import (
	"fmt"

	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

// Allow lists, for each right, the IP addresses and CIDR networks that peers may
// connect from, in addition to any login. An empty list allows every address.
type Allow struct {
	Push  []string `koanf:"push" form:"network"`
	Play  []string `koanf:"play" form:"network"`
	Admin []string `koanf:"admin" form:"network"`
}

func checkNetwork(s string) error {
	if _, err := auth.ParseNetwork(s); err != nil {
		return fmt.Errorf("%s %w", quote(s), err)
	}
	return nil
}
