package rtsp

import (
	"errors"
	"log/slog"

	"github.com/bluenviron/gortsplib/v4/pkg/base"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// maxReasonLength is within what clients take as a reason phrase.
const maxReasonLength = 240

// refuse answers a request for a stream that can't be had.
func refuse(log *slog.Logger, err error) *base.Response {
	if errors.Is(err, bridge.ErrNoPoint) || errors.Is(err, bridge.ErrOffAir) {
		return answer(log, base.StatusNotFound, err)
	}
	if errors.Is(err, errRange) {
		return answer(log, base.StatusInvalidRange, err)
	}
	return answer(log, base.StatusServiceUnavailable, err)
}

// answer refuses a request. The cause is the reason phrase, which is all of a
// refusal that players show.
func answer(log *slog.Logger, status base.StatusCode, err error) *base.Response {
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
