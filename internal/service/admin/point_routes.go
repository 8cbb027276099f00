package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/pipeline/snapshot"
	"github.com/wmbridge/wmbridge/internal/text/announce"
	"github.com/wmbridge/wmbridge/internal/text/captions"
)

const maxBodySize = 256 << 10 // the longest SSML, with every character escaped

// badRequest marks an error as the client's mistake.
type badRequest struct{ error }

func (a *api) listPoints(w http.ResponseWriter, _ *http.Request) error {
	reply(w, http.StatusOK, PointList{Points: a.Points()})
	return nil
}

func (a *api) showPoint(w http.ResponseWriter, r *http.Request) error {
	p, err := a.Point(r.PathValue("name"))
	if err == nil {
		reply(w, http.StatusOK, p)
	}
	return err
}

func (a *api) snapshot(w http.ResponseWriter, r *http.Request) error {
	jpeg, err := a.Snapshot(r.Context(), r.PathValue("name"))
	if errors.Is(err, snapshot.ErrNoPicture) && r.URL.Query().Has("optional") {
		w.WriteHeader(http.StatusNoContent) // a browser would log a refusal as an error
		return nil
	}
	if err == nil {
		w.Header().Set("Content-Type", "image/jpeg")
		_, _ = w.Write(jpeg) // it fails only if the client has gone
	}
	return err
}

func (a *api) disconnectSource(w http.ResponseWriter, r *http.Request) error {
	err := a.DisconnectSource(r.PathValue("name"))
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}

func (a *api) disconnectPlayer(w http.ResponseWriter, r *http.Request) error {
	address, err := netip.ParseAddrPort(r.URL.Query().Get("address"))
	if err != nil {
		return badRequest{errors.New("give ?address= and a player's address with its port, as the point lists it")}
	}
	if err = a.DisconnectPlayer(r.PathValue("name"), address); err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}

func refuse(w http.ResponseWriter, name string, err error) {
	status, text := http.StatusConflict, fmt.Sprintf("point %q: %v", name, err)
	switch {
	case errors.Is(err, bridge.ErrNoPoint):
		status, text = http.StatusNotFound, fmt.Sprintf("there is no point %q", name)
	case errors.Is(err, announce.ErrUnknown), errors.Is(err, ErrNoPlayer):
		status = http.StatusNotFound
	case errors.Is(err, announce.ErrFull), errors.Is(err, module.ErrFull):
		status = http.StatusTooManyRequests
	case errors.As(err, new(badRequest)), errors.Is(err, module.ErrBadOffer):
		status = http.StatusBadRequest
	}
	reply(w, status, Error{Text: text})
}

func (a *api) listCues(w http.ResponseWriter, r *http.Request) error {
	feed, err := a.Cues(r.PathValue("name"))
	if err != nil {
		return err
	}
	list := CueList{Cues: []Cue{}}
	for _, c := range feed.Recent() {
		list.Cues = append(list.Cues, newCue(c))
	}
	reply(w, http.StatusOK, list)
	return nil
}

func newCue(c module.Cue) Cue {
	return Cue{Text: c.Text, Time: seconds(c.Time), Duration: seconds(c.Duration), At: c.At}
}

func seconds(d time.Duration) float64 { return float64(d.Milliseconds()) / 1000 }

type cueRequest struct {
	Text     string  `json:"text"`
	Duration float64 `json:"duration"`
}

func (a *api) addCue(w http.ResponseWriter, r *http.Request) error {
	body, err := decode[cueRequest](w, r)
	switch {
	case err != nil:
		return err
	case captions.Tidy(body.Text) == "" || len(body.Text) > captions.MaxTextSize:
		return badRequest{fmt.Errorf(`"text" must have from 1 to %d bytes`, captions.MaxTextSize)}
	case body.Duration < 0 || body.Duration > 60:
		return badRequest{errors.New(`"duration" must be from 0 to 60 seconds`)}
	}
	if err := a.Caption(r.PathValue("name"), body.Text, time.Duration(body.Duration*float64(time.Second))); err != nil {
		return err
	}
	w.WriteHeader(http.StatusAccepted)
	return nil
}

// request is the body of a POST.
type request interface{ example() string }

func (cueRequest) example() string  { return `{"text": "Hello"}` }
func (SayRequest) example() string  { return `{"text": "Hello"}` }
func (Description) example() string { return `{"sdp": "v=0..."}` }

func decode[T request](w http.ResponseWriter, r *http.Request) (body T, err error) {
	d := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxBodySize))
	d.DisallowUnknownFields()
	if err := d.Decode(&body); err != nil {
		return body, badRequest{fmt.Errorf("the body must be JSON of at most %d KiB, such as %s: %w", maxBodySize>>10, body.example(), err)}
	}
	return body, nil
}
