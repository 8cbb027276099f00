package config

import (
	"encoding/json"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
)

// parseJSON converts valid JSON to YAML nodes. The YAML parser rejects some
// JSON: leading tabs, and surrogate pairs written as escapes.
func parseJSON(text string) (*yaml.Node, error) {
	p := jsonParser{text: text, decoder: json.NewDecoder(strings.NewReader(text)), line: 1}
	p.decoder.UseNumber()
	return p.value()
}

type jsonParser struct {
	text    string
	decoder *json.Decoder
	offset  int64
	line    int // the line that offset is on
}

// value reads one value. json.Valid has already bounded the nesting.
func (p *jsonParser) value() (*yaml.Node, error) {
	token, err := p.decoder.Token()
	if err != nil {
		return nil, err
	}
	end := p.decoder.InputOffset()
	p.line += strings.Count(p.text[p.offset:end], "\n")
	p.offset = end

	n := &yaml.Node{Line: p.line}
	switch token {
	case json.Delim('{'):
		n.Kind = yaml.MappingNode
	case json.Delim('['):
		n.Kind = yaml.SequenceNode
	case nil:
		n.Kind, n.Tag, n.Value = yaml.ScalarNode, nullTag, "null"
		return n, nil
	default:
		n.Kind, n.Tag, n.Value = yaml.ScalarNode, stringTag, fmt.Sprint(token)
		return n, nil
	}
	for p.decoder.More() {
		child, err := p.value()
		if err != nil {
			return nil, err
		}
		n.Content = append(n.Content, child)
	}
	_, err = p.decoder.Token()
	return n, err
}
