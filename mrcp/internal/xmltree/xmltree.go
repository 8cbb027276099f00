// Package xmltree reads a small XML document whole, and ignores its namespaces.
package xmltree

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

const (
	maxDepth = 64
	maxNodes = 50_000
)

// Node is an element, or text if it has no name.
type Node struct {
	Name     string
	Text     string
	Children []*Node
	attrs    []xml.Attr
}

// Parse returns the root element, which must have the given name. Entities that a
// document declares are not expanded.
func Parse(document []byte, root string) (*Node, error) {
	d := xml.NewDecoder(bytes.NewReader(bytes.TrimSpace(document)))
	d.CharsetReader = wire.Decode
	open := []*Node{{}}
	for range 2 * maxNodes {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			if n := open[0].Child(root); n != nil {
				return n, nil
			}
			return nil, fmt.Errorf("the document is not a <%s>", root)
		}
		if err != nil {
			return nil, err
		}
		parent := open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			if len(open) > maxDepth {
				return nil, fmt.Errorf("elements nest over %d deep", maxDepth)
			}
			n := &Node{Name: token.Name.Local, attrs: token.Attr}
			parent.Children, open = append(parent.Children, n), append(open, n)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			parent.Children = append(parent.Children, &Node{Text: string(token)})
		}
	}
	return nil, fmt.Errorf("the document has over %d nodes", maxNodes)
}

// Attr returns the value of an attribute, or "".
func (n *Node) Attr(name string) string {
	for _, a := range n.attrs {
		if a.Name.Local == name {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

// Child returns the first child element of that name, or nil.
func (n *Node) Child(name string) *Node {
	for _, child := range n.Children {
		if child.Name == name {
			return child
		}
	}
	return nil
}

// Words returns all the words within n.
func (n *Node) Words() []string {
	words := strings.Fields(n.Text)
	for _, child := range n.Children {
		words = append(words, child.Words()...)
	}
	return words
}
