package resource

import (
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// refusal is the status and the header fields of an error response.
type refusal struct {
	status int
	fields []wire.Field
}

func refuse(status int, fields ...wire.Field) *refusal { return &refusal{status, fields} }

func fail(resource, cause string, err error, fields ...wire.Field) *refusal {
	return refuse(wire.StatusFailed, append(fields, wire.Cause(resource, cause), reason(err))...)
}

func failURI(resource, cause, uri string, err error) *refusal {
	return fail(resource, cause, err, field("Failed-URI", inbound.Printable(uri, 1000)), field("Failed-URI-Cause", "unavailable"))
}

func (r *refusal) to(req *wire.Message) *wire.Message { return req.Reply(r.status, r.fields...) }

func field(name, value string) wire.Field { return wire.Field{Name: name, Value: value} }

func reason(err error) wire.Field {
	text := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(inbound.Printable(err.Error(), 400))
	return field(wire.CompletionReason, `"`+text+`"`)
}

func event(name string, id uint32, state string, fields ...wire.Field) *wire.Message {
	return &wire.Message{Name: name, ID: id, State: state, Header: fields}
}

// affected returns the Active-Request-Id-List of a response, which is left out if
// it would be empty.
func affected(ids ...uint32) []wire.Field {
	if len(ids) == 0 {
		return nil
	}
	return []wire.Field{field(wire.ActiveIDs, wire.FormatIDs(ids))}
}
