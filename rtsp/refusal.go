package rtsp

import (
	"errors"
	"log/slog"

	"github.com/bluenviron/gortsplib/v4/pkg/base"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// maxReasonLength is short enough for clients to accept as a reason phrase.
const maxReasonLength = 240

// refuse answers a request for a stream that is not available, with the status that fits
// err.
func refuse(log *slog.Logger, err error) *base.Response {
	if errors.Is(err, bridge.ErrNoPoint) || errors.Is(err, bridge.ErrOffAir) || errors.Is(err, ErrNoVariant) {
		return refuseWith(log, base.StatusNotFound, err)
	}
	if errors.Is(err, errRange) {
		return refuseWith(log, base.StatusInvalidRange, err)
	}
	return refuseWith(log, base.StatusServiceUnavailable, err)
}

// refuseWith refuses a request with a given status. The error becomes the reason phrase,
// which is the only part of a refusal that players show.
func refuseWith(log *slog.Logger, status base.StatusCode, err error) *base.Response {
	res := &base.Response{StatusCode: status, StatusMessage: inbound.Printable(err.Error(), maxReasonLength)}
	var login *bridge.LoginError
	if errors.As(err, &login) {
		res = &base.Response{StatusCode: base.StatusUnauthorized, Header: base.Header{"WWW-Authenticate": login.Challenges}}
	}
	if login == nil || login.Reason != "" {
		log.Info("player refused", "status", int(res.StatusCode), "error", err)
	}
	return res
}
