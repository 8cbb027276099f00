package grammar

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/mrcp/internal/xmltree"
)

const (
	maxRules = 1000
	maxNodes = 30_000
	nodeSize = 80
)

var errTooLarge = fmt.Errorf("the grammar has over %d words and elements", maxNodes)

// Compile parses the XML form of SRGS. It rejects what it does not support:
// semantic tags, references to other documents, and recursion.
func Compile(document []byte) (*Grammar, error) {
	root, err := xmltree.Parse(document, "grammar")
	if err != nil {
		return nil, err
	}
	g := &Grammar{DTMF: root.Attr("mode") == "dtmf", Language: root.Attr("lang"), root: &node{kind: choice}}
	c := compiler{dtmf: g.DTMF, sources: map[string]*xmltree.Node{}, rules: map[string]*node{}}
	var starts []string
	for _, n := range root.Children {
		if id := n.Attr("id"); n.Name == "rule" {
			if id == "" || c.sources[id] != nil || len(starts) == maxRules {
				return nil, fmt.Errorf("each rule needs an id of its own, and there may be %d", maxRules)
			}
			c.sources[id], starts = n, append(starts, id)
		}
	}
	// Examples in both RFCs name no root rule. In that case any rule may match.
	if id := root.Attr("root"); id != "" {
		starts = []string{id}
	}
	if len(starts) == 0 {
		return nil, errors.New("the grammar has no rule")
	}
	for _, id := range starts {
		rule, err := c.rule(id)
		if err != nil {
			return nil, err
		}
		g.root.children = append(g.root.children, rule)
	}
	g.Size = c.nodes * nodeSize
	return g, nil
}

type compiler struct {
	dtmf    bool
	sources map[string]*xmltree.Node
	rules   map[string]*node // nil while a rule is being compiled
	nodes   int
}

func (c *compiler) rule(id string) (*node, error) {
	rule, seen := c.rules[id]
	switch {
	case rule != nil:
		return rule, nil
	case seen:
		return nil, fmt.Errorf("the rule %.40q is recursive, which is not supported", id)
	case c.sources[id] == nil:
		return nil, fmt.Errorf("there is no rule %.40q", id)
	}
	c.rules[id] = nil
	rule, err := c.group(sequence, c.sources[id])
	c.rules[id] = rule
	return rule, err
}

func (c *compiler) group(k kind, parent *xmltree.Node) (*node, error) {
	group := &node{kind: k}
	for _, n := range parent.Children {
		if n.Name == "example" || (n.Name == "" && strings.TrimSpace(n.Text) == "") {
			continue
		}
		child, err := c.expansion(n)
		if err != nil {
			return nil, err
		}
		group.children = append(group.children, child)
	}
	return group, nil
}

func (c *compiler) expansion(n *xmltree.Node) (*node, error) {
	c.nodes++
	if c.nodes > maxNodes {
		return nil, errTooLarge
	}
	switch n.Name {
	case "":
		phrase := &node{kind: sequence}
		for _, token := range tokens(n.Text, c.dtmf) {
			c.nodes++
			if c.nodes > maxNodes {
				return nil, errTooLarge
			}
			phrase.children = append(phrase.children, &node{kind: word, word: token})
		}
		return phrase, nil
	case "token":
		return c.group(sequence, n)
	case "one-of":
		return c.group(choice, n)
	case "item":
		item, err := c.group(sequence, n)
		if err != nil || n.Attr("repeat") == "" {
			return item, err
		}
		return repeated(item, n.Attr("repeat"))
	case "ruleref":
		return c.reference(n)
	}
	return nil, fmt.Errorf("<%.40s> is not supported", n.Name)
}

func (c *compiler) reference(n *xmltree.Node) (*node, error) {
	if k, ok := map[string]kind{"NULL": sequence, "VOID": choice, "GARBAGE": garbage}[n.Attr("special")]; ok {
		return &node{kind: k}, nil
	}
	if id, ok := strings.CutPrefix(n.Attr("uri"), "#"); ok {
		return c.rule(id)
	}
	return nil, fmt.Errorf("the rule %.100q is not in this grammar, and is not fetched", n.Attr("uri"))
}

// repeated reads "n", "n-m" or "n-".
func repeated(item *node, counts string) (*node, error) {
	low, high, isRange := strings.Cut(counts, "-")
	if !isRange {
		high = low
	} else if high == "" {
		high = strconv.Itoa(maxRepeat)
	}
	least, lowErr := strconv.Atoi(low)
	most, highErr := strconv.Atoi(high)
	if lowErr != nil || highErr != nil || least > most || most > maxRepeat {
		return nil, fmt.Errorf("%.40q is not a repeat of up to %d", counts, maxRepeat)
	}
	return &node{kind: repeat, children: []*node{item}, least: least, most: most}, nil
}
