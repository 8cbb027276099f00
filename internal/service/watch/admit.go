package watch

import (
	"errors"
	"log/slog"
	"net/http"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

// loginParameter asks for a 401 where there would be a 403. A browser keeps sending a
// login that was right but lacks the permission, and only a 401 makes it ask for another.
const loginParameter = "login"

// Admit reports whether the viewer may play a point, and sends the refusal if not.
//
// Restricted says that only some addresses may play. The response then gets no CORS
// header, since another site could use the browser of a viewer at such an address to read it.
func (x *Reply) Admit(gate bridge.Gate, point string, restricted bool, log *slog.Logger) bool {
	r := bridge.Request{
		Peer: x.Peer, Action: bridge.Play, Point: point,
		Method: x.Request.Method, Authorization: x.Request.Header.Get("Authorization"),
		URI: prefixOf(x.Request) + x.Request.RequestURI, // a Digest login signs the URI that the viewer asked for
	}
	anonymous := r
	anonymous.Authorization = ""
	grant, err := auth.Admit(gate, r)
	if login, ok := errors.AsType[*bridge.LoginError](err); ok {
		x.askForLogin(login)
		return false
	} else if err != nil {
		log.Info("player refused", "point", point, "player", x.Peer, "error", err)
		login, _ := errors.AsType[*bridge.LoginError](gate.Admit(anonymous))
		x.forbid(err, login, grant.Name() != "")
		return false
	}
	x.Peer.User = grant.Name()
	x.public = r.Authorization == "" || gate.Admit(anonymous) == nil
	x.embeddable = x.public && !restricted
	if x.embeddable {
		x.w.Header().Set("Access-Control-Allow-Origin", "*")
		x.w.Header().Set("Access-Control-Expose-Headers", "Age, Date") // players tell a playlist's age by them
	}
	return true
}

func (x *Reply) askForLogin(login *bridge.LoginError) {
	x.w.Header()["WWW-Authenticate"] = login.Challenges
	page := Notice("Log in to watch", "This broadcast needs a name and a password. If you have none, ask whoever gave you the link.")
	if login.Reason != "" {
		page.Message = "That name and password were not accepted."
	}
	page.Retry = "Log in"
	x.Explain(http.StatusUnauthorized, login, page)
}

// forbid refuses a viewer who may not play. Login is the challenge for another try, or
// nil if no login would help. Known says that the viewer's password was right.
func (x *Reply) forbid(cause error, login *bridge.LoginError, known bool) {
	page := Notice("You can't watch this broadcast", "It is not open to you, or not from this network. Ask whoever gave you the link.")
	switch {
	case login == nil:
	case x.Request.URL.Query().Has(loginParameter):
		x.askForLogin(login)
		return
	case known:
		page.Message, page.Retry = "The name that you have logged in with is not allowed to watch it.", "Log in with another name"
	default:
		page.Message, page.Retry = "Too many logins have failed. Wait a minute, and then try again.", "Try again"
	}
	x.Explain(http.StatusForbidden, cause, page)
}
