package wmsp

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/wmbridge/wmbridge/bridge"
)

// statusError is an error with the HTTP status for its response.
type statusError struct {
	status int
	error
}

func (e *statusError) Unwrap() error { return e.error }

func refusal(status int, err error) error { return &statusError{status, err} }

func (x *exchange) refuse(err error) {
	status := http.StatusServiceUnavailable
	login, wantsLogin := errors.AsType[*bridge.LoginError](err)
	if wantsLogin {
		status = http.StatusUnauthorized
		x.header["WWW-Authenticate"] = preferred(login.Challenges, x.http.Header) // clients match the name by case
	} else if known, ok := errors.AsType[*statusError](err); ok {
		status = known.status
	} else if errors.Is(err, bridge.ErrNoPoint) || errors.Is(err, bridge.ErrOffAir) {
		status = http.StatusNotFound
	}
	if !wantsLogin || login.Reason != "" {
		x.log.Info("player refused", "status", status, "error", err)
	}
	x.header.Set("Content-Type", "text/plain; charset=utf-8")
	x.header.Set("X-Content-Type-Options", "nosniff")
	body := []byte(err.Error() + "\n")
	if x.http.Method == http.MethodHead {
		body = nil
	}
	x.reply(status, body)
}

// invalid returns the refusal for a request that matches no request type.
func (x *exchange) invalid() error {
	if x.http.Method != http.MethodGet && x.http.Method != http.MethodPost {
		x.header.Set("Allow", allowed)
		return refusal(http.StatusMethodNotAllowed, errors.New("the methods of MS-WMSP are "+allowed))
	}
	return refusal(http.StatusBadRequest, fmt.Errorf("this %s is not exactly one of the request types of MS-WMSP 2.2.2", x.http.Method))
}
