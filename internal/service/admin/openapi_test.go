package admin

import (
	"maps"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
)

func loadOpenAPI(t *testing.T) *openapi3.T {
	t.Helper()
	doc, err := openapi3.NewLoader().LoadFromData(newRig().do(http.MethodGet, "http://localhost/api/openapi.yaml", "").Body.Bytes())
	if err == nil {
		err = doc.Validate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return doc
}

func TestTheOpenAPIFileHasExactlyTheRoutesAndTheirAnswers(t *testing.T) {
	doc := loadOpenAPI(t)
	var documented, served []string
	for path, item := range doc.Paths.Map() {
		for method := range item.Operations() {
			documented = append(documented, method+" "+path)
		}
	}
	for _, route := range routes {
		served = append(served, route.method+" "+route.path)
	}
	slices.Sort(documented)
	if slices.Sort(served); !slices.Equal(documented, served) {
		t.Fatalf("the file has\n%q\nand the server\n%q", documented, served)
	}
	for _, route := range routes {
		method, target := route.method, "http://localhost"+strings.Replace(route.path, "{name}", url.PathEscape(pointName), 1)
		body := `{"text": "a"}`
		switch {
		case strings.HasSuffix(target, "msrp"):
			body = `{"sdp": "v=0"}`
		case strings.HasSuffix(target, "events"):
			method = http.MethodHead // a GET never ends
		case strings.HasSuffix(target, "players"):
			target += "?address=192.0.2.7:80"
		}
		w := newRig().do(method, target, body)
		answer := doc.Paths.Value(route.path).GetOperation(route.method).Responses.Status(w.Code)
		kind, _, _ := strings.Cut(w.Header().Get("Content-Type"), ";")
		if answer == nil || kind != "" && answer.Value.Content[kind] == nil {
			t.Errorf("%s %s gives %d and %s, which the file does not have", route.method, route.path, w.Code, kind)
		}
	}
}

func TestTheOpenAPIFileHasExactlyTheFields(t *testing.T) {
	schemas := loadOpenAPI(t).Components.Schemas
	for name, typ := range map[string]reflect.Type{
		"Info": reflect.TypeFor[Info](), "PointList": reflect.TypeFor[PointList](), "CueList": reflect.TypeFor[CueList](),
		"CueEvent": reflect.TypeFor[CueEvent](), "CueRequest": reflect.TypeFor[cueRequest](), "SayRequest": reflect.TypeFor[SayRequest](),
		"AnnouncementList": reflect.TypeFor[AnnouncementList](), "Description": reflect.TypeFor[Description](), "PluginEvent": reflect.TypeFor[PluginEvent](),
	} {
		compare(t, name, typ, schemas[name].Value)
	}
}

func compare(t *testing.T, at string, typ reflect.Type, s *openapi3.Schema) {
	want := "integer"
	switch kind := typ.Kind(); {
	case kind == reflect.Pointer && s.Nullable:
		compare(t, at, typ.Elem(), s.AllOf[0].Value)
		return
	case kind == reflect.Pointer:
		want = "nullable"
	case kind == reflect.String, typ == reflect.TypeFor[time.Time]():
		want = "string"
	case kind == reflect.Bool:
		want = "boolean"
	case kind == reflect.Float64:
		want = "number"
	case kind == reflect.Slice:
		want = "array"
	case kind == reflect.Map, kind == reflect.Struct:
		want = "object"
	}
	switch {
	case !s.Type.Is(want):
		t.Errorf("%s is %v in the file, and %s in the code", at, s.Type, want)
	case typ.Kind() == reflect.Slice:
		compare(t, at+"[]", typ.Elem(), s.Items.Value)
	case typ.Kind() == reflect.Map:
		compare(t, at+"{}", typ.Elem(), s.AdditionalProperties.Schema.Value)
	case want == "object":
		left := maps.Clone(s.Properties)
		for _, f := range reflect.VisibleFields(typ) {
			name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
			if property := left[name]; property != nil {
				compare(t, at+"."+name, f.Type, property.Value)
			} else if !f.Anonymous {
				t.Errorf("the file lacks %s.%s", at, name)
			}
			delete(left, name)
		}
		if len(left) > 0 {
			t.Errorf("%s has no %v", at, slices.Collect(maps.Keys(left)))
		}
	}
}
