package resource

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/wmbridge/wmbridge/mrcp/internal/grammar"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

const (
	maxStored      = 64
	maxStoredBytes = 4 << 20
	maxActive      = 32
)

// named is a grammar, and the URI by which results refer to it.
type named struct {
	*grammar.Grammar
	uri  string
	size int // approximate bytes in memory
}

// store holds a session's grammars by Content-Id (RFC 4463 8.5.1).
type store map[string][]named

func sizeOf(grammars []named) (size int) {
	for _, g := range grammars {
		size += g.size
	}
	return size
}

// load returns the grammars of a request in order of precedence, and stores those
// that have a Content-Id.
func (s store) load(req *wire.Message) ([]named, *refusal) {
	parts, refused := content(req)
	if refused != nil {
		refused.fields = append(refused.fields, wire.Cause(wire.Recognizer, "grammar-load-failure"))
		return nil, refused
	}
	defining, whole := req.Name == "DEFINE-GRAMMAR", contentID(req)
	var all []named
	for _, part := range parts {
		if defining && part.Type == wire.TypeSRGS && part.ID == "" && whole == "" {
			return nil, refuse(wire.StatusMissingField, wire.Cause(wire.Recognizer, "grammar-load-failure"), reason(errNoID))
		}
		grammars, refused := s.loadPart(part, cmp.Or(part.ID, whole))
		if refused == nil && part.ID != "" && (part.Type != wire.TypeURIs || defining) {
			refused = s.put(part.ID, grammars)
		}
		if refused != nil {
			return nil, refused
		}
		all = append(all, grammars...)
	}
	if len(all) == 0 || len(all) > maxActive {
		return nil, errGrammarCount
	}
	if defining && whole != "" { // The request's Content-Id names all the parts together.
		return all, s.put(whole, all)
	}
	return all, nil
}

func contentID(req *wire.Message) string { return strings.Trim(req.Header.Get("Content-Id"), "<>") }

var errNoID = errors.New("the grammar has no Content-Id to be named by")

var errGrammarCount = fail(wire.Recognizer, "grammar-load-failure", fmt.Errorf("a request takes from 1 to %d grammars", maxActive))

func (s store) loadPart(part wire.Part, id string) ([]named, *refusal) {
	switch part.Type {
	case wire.TypeSRGS:
		g, err := grammar.Compile(part.Body)
		if err != nil {
			return nil, fail(wire.Recognizer, "grammar-compilation-failure", err)
		}
		return []named{{g, "session:" + id, len(part.Body) + g.Size}}, nil
	case wire.TypeURIs:
		var all []named
		for _, uri := range part.URIs() {
			grammars, refused := s.resolve(uri)
			if refused != nil {
				return nil, refused
			}
			all = append(all, grammars...)
			if len(all) > maxActive {
				return nil, errGrammarCount
			}
		}
		return all, nil
	}
	return nil, fail(wire.Recognizer, "grammar-load-failure", fmt.Errorf("grammars of type %.60q are not supported", part.Type))
}

func (s store) resolve(uri string) ([]named, *refusal) {
	var err error
	switch scheme, id, _ := strings.Cut(uri, ":"); scheme {
	case "session":
		if grammars := s[strings.Trim(id, "<>")]; grammars != nil {
			return grammars, nil
		}
		err = errors.New("the session has no grammar of that name")
	case "builtin":
		var g *grammar.Grammar
		if g, err = grammar.Builtin(uri); err == nil {
			return []named{{g, uri, len(uri)}}, nil
		}
	default:
		return nil, failURI(wire.Recognizer, "uri-failure", uri, errors.New("this server fetches nothing"))
	}
	return nil, failURI(wire.Recognizer, "grammar-load-failure", uri, err)
}

func (s store) put(id string, grammars []named) *refusal {
	count, size := 1, len(id)+sizeOf(grammars)
	for other, stored := range s {
		if other != id {
			count, size = count+1, size+len(other)+sizeOf(stored)
		}
	}
	if count > maxStored || size > maxStoredBytes {
		return fail(wire.Recognizer, "grammar-definition-failure", errors.New("a session holds 64 grammars and 4 MiB"))
	}
	s[id] = grammars
	return nil
}

// match returns the URI of the first speech or DTMF grammar that matches text.
// fit.More says whether text is also the start of a longer phrase in any of
// them.
func match(grammars []named, text string, dtmf bool) (uri string, fit grammar.Fit, err error) {
	for _, g := range grammars {
		if g.DTMF != dtmf {
			continue
		}
		f, err := g.Match(text)
		if err != nil {
			return "", grammar.Fit{}, err
		}
		if f.Full && !fit.Full {
			uri, fit.Full = g.uri, true
		}
		fit.More = fit.More || f.More
	}
	return uri, fit, nil
}
