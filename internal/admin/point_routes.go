package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/announcer"
	"github.com/wmbridge/wmbridge/internal/captions"
)

const maxBodySize = 256 << 10 // the longest SSML, with every character escaped

// pointRoutes serves /api/points/NAME and what is under it. A name may hold
// slashes, which a ServeMux pattern can't have in its middle.
type pointRoutes struct{ Server }

// badRequest is the client's mistake.
type badRequest struct{ error }

func (s pointRoutes) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	path := strings.Trim(r.PathValue("path"), "/")
	method := r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	if method == http.MethodGet {
		for _, p := range s.Points() {
			if bridge.FoldName(p.Name) == bridge.FoldName(path) {
				reply(w, http.StatusOK, p)
				return
			}
		}
	}
	last := strings.LastIndex(path, "/")
	name, action := path[:max(last, 0)], path[last+1:]
	var err error
	switch route := method + " " + action; {
	case route == "GET captions":
		err = s.listCues(w, name)
	case route == "POST captions":
		err = s.addCue(w, r, name)
	case route == "GET say":
		err = s.listAnnouncements(w, name)
	case route == "POST say":
		err = s.say(w, r, name)
	case route == "DELETE say":
		err = s.cancel(w, r, name)
	case method == http.MethodGet:
		name, err = path, bridge.ErrNoPoint
	default:
		reply(w, http.StatusMethodNotAllowed, Error{Text: fmt.Sprintf("there is no %s of %q", r.Method, path)})
	}
	if err != nil {
		refuse(w, name, err)
	}
}

func refuse(w http.ResponseWriter, name string, err error) {
	status, text := http.StatusConflict, fmt.Sprintf("point %q: %v", name, err)
	switch {
	case errors.Is(err, bridge.ErrNoPoint):
		status, text = http.StatusNotFound, fmt.Sprintf("there is no point %q", name)
	case errors.Is(err, announcer.ErrUnknown):
		status = http.StatusNotFound
	case errors.Is(err, announcer.ErrFull):
		status = http.StatusTooManyRequests
	case errors.As(err, new(badRequest)):
		status = http.StatusBadRequest
	}
	reply(w, status, Error{Text: text})
}

func (s pointRoutes) listCues(w http.ResponseWriter, name string) error {
	cues, err := s.Cues(name)
	if err != nil {
		return err
	}
	list := CueList{Cues: []Cue{}}
	for _, c := range cues {
		list.Cues = append(list.Cues, Cue{Text: c.Text, Time: seconds(c.Time), Duration: seconds(c.Duration), At: c.At})
	}
	reply(w, http.StatusOK, list)
	return nil
}

func seconds(d time.Duration) float64 { return float64(d.Milliseconds()) / 1000 }

type cueRequest struct {
	Text     string  `json:"text"`
	Duration float64 `json:"duration"`
}

func (s pointRoutes) addCue(w http.ResponseWriter, r *http.Request, name string) error {
	body, err := decode[cueRequest](w, r)
	switch {
	case err != nil:
		return err
	case captions.Tidy(body.Text) == "" || len(body.Text) > captions.MaxTextSize:
		return badRequest{fmt.Errorf(`"text" must have from 1 to %d bytes`, captions.MaxTextSize)}
	case body.Duration < 0 || body.Duration > 60:
		return badRequest{errors.New(`"duration" must be from 0 to 60 seconds`)}
	}
	if err := s.Caption(name, body.Text, time.Duration(body.Duration*float64(time.Second))); err != nil {
		return err
	}
	w.WriteHeader(http.StatusAccepted)
	return nil
}

func decode[T cueRequest | SayRequest](w http.ResponseWriter, r *http.Request) (body T, err error) {
	d := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxBodySize))
	d.DisallowUnknownFields()
	if err := d.Decode(&body); err != nil {
		return body, badRequest{fmt.Errorf(`the body must be JSON of at most %d KiB, such as {"text": "Hello"}: %w`, maxBodySize>>10, err)}
	}
	return body, nil
}
