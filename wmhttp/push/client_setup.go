package push

import (
	"errors"
	"fmt"

	"github.com/wmbridge/wmbridge/internal/lib/auth/client"
)

const maxRedirects = 5

// setUp sends PushSetup requests until one is accepted (3.1.4.1, 3.1.5.1).
func (c *Client) setUp(setup Setup) error {
	for redirects := 0; ; {
		a, err := c.sendSetup(setup.body())
		if err != nil {
			return err
		}
		again := true
		switch {
		case a.status/100 != 3:
			again, err = c.route.handleResponse(a, setupType)
		case redirects == maxRedirects:
			err = fmt.Errorf("%w (over the limit of %d redirects)", a, maxRedirects)
		default:
			redirects++
			err = c.route.redirect(a)
		}
		if err != nil {
			return err
		}
		c.reuse(a)
		if !again {
			return nil
		}
	}
}

func (c *Client) sendSetup(body string) (*response, error) {
	bound := c.route.login.EndsNTLM()
	if bound && c.conn == nil {
		return nil, client.ErrUnbound
	} else if !bound {
		if err := c.connect(); err != nil {
			return nil, err
		}
	}
	a, err := c.conn.exchange(append(c.route.head(setupType, int64(len(body))), body...))
	if bound && err != nil && !errors.Is(err, errResponseTimeout) {
		err = fmt.Errorf("%w (%w)", client.ErrUnbound, err)
	}
	return a, err
}
