package main

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

// hasLateAt reports whether an @ follows a URL's authority. In a URL that takes no
// path, that @ can only end a password which holds /, ? or #.
var hasLateAt = regexp.MustCompile(`(?s)://.*[/?#].*@`).MatchString

// proxyFlag adds --proxy. The function that it returns gives nil if that is not set.
func proxyFlag(cmd *cobra.Command) func() (*url.URL, error) {
	proxy := cmd.Flags().String("proxy", "", "go through the HTTP proxy at this `URL`; if it has a user name and no password, WMBRIDGE_PROXY_PASSWORD is used")
	return func() (u *url.URL, err error) {
		if *proxy == "" {
			return u, nil
		}
		if hasLateAt(*proxy) {
			return nil, fmt.Errorf("the URL of --proxy %w", safeurl.ErrSplitLogin)
		}
		if u, err = url.Parse(*proxy); err != nil || u.Host == "" {
			return nil, errors.New("--proxy takes a URL such as http://proxy:3128")
		}
		if _, given := u.User.Password(); u.User != nil && !given {
			u.User = url.UserPassword(u.User.Username(), os.Getenv("WMBRIDGE_PROXY_PASSWORD"))
		}
		return u, nil
	}
}
