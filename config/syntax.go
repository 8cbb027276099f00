package config

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	quoteAdvice     = "put a value in 'single quotes' if it starts with a symbol or holds one of , : # [ ] { }"
	wideSpaceAdvice = "the line holds a no-break or wide space; type a plain one"
	backslashAdvice = "write a Windows path in 'single quotes' or with forward slashes"
)

var (
	yamlError     = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)
	unknownAnchor = regexp.MustCompile(`unknown anchor '(.*)'`)
	tabIndent     = regexp.MustCompile(`(?m)^ *\t\s*[^#\s]`)
	blankLine     = regexp.MustCompile(`(?m)^[ \t]*\t[ \t]*(#.*)?$`)
)

// parseDocument parses YAML or JSON into nodes, in which every scalar is still
// as typed. Text with no content gives a null node.
func parseDocument(text string) (*yaml.Node, error) {
	if json.Valid([]byte(text)) {
		return parseJSON(text)
	}
	root, err := parseYAML(text)
	if err != nil && blankLine.MatchString(text) {
		// Editors leave tabs on blank lines and before comments, where the parser refuses them.
		return parseYAML(blankLine.ReplaceAllString(text, "$1"))
	}
	return root, err
}

func parseYAML(text string) (*yaml.Node, error) {
	root, err := decodeYAML(text)
	if err != nil && !errors.As(err, new(*lineError)) {
		return nil, explainSyntax(err, text)
	}
	return root, err
}

// decodeYAML is like parseYAML, but returns the parser's own errors.
func decodeYAML(text string) (*yaml.Node, error) {
	root := &yaml.Node{Kind: yaml.ScalarNode, Tag: nullTag}
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var doc yaml.Node
		switch err := decoder.Decode(&doc); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, err
		case len(doc.Content) == 0 || isNull(doc.Content[0]):
		case !isNull(root):
			return nil, &lineError{doc.Line, "a second YAML document starts here; remove the --- and keep one set of keys"}
		default:
			root = doc.Content[0]
		}
	}
}

// strayText lists what is often copied along with settings from a web page.
var strayText = []struct {
	pattern *regexp.Regexp
	fix     string
}{
	{regexp.MustCompile("(?m)^ *```"), "the line is a Markdown fence; remove it"},
	{regexp.MustCompile(`(?m)^[ \t]*/[/*]`), "neither JSON nor YAML takes // or /* comments; use #"},
	{regexp.MustCompile(`(?m)(?:^ *-?|:)[\x{a0}\x{3000}]`), wideSpaceAdvice},
}

// explainSyntax turns the parser's error into one with the likely fix.
func explainSyntax(err error, text string) error {
	m := yamlError.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(m[1])
	reason := m[2]
	lineAt := func(offset int) int { return 1 + strings.Count(text[:max(offset, 0)], "\n") }

	// The parser's message names the anchor, which may be a password that starts with *.
	if anchor := unknownAnchor.FindStringSubmatch(reason); anchor != nil {
		return &lineError{lineAt(strings.Index(text, "*"+anchor[1])), "a value that starts with * names no anchor; " + quoteAdvice}
	}
	if strings.Contains(reason, "escape") || strings.Contains(reason, "hexdecimal") {
		return &lineError{line, "a backslash in double quotes starts an escape; " + backslashAdvice}
	}
	for _, s := range strayText {
		if at := s.pattern.FindStringIndex(text); at != nil {
			return &lineError{lineAt(at[0]), s.fix}
		}
	}
	flow := strings.HasPrefix(strings.TrimSpace(text), "{")
	if tab := tabIndent.FindStringIndex(text); tab != nil && !flow {
		return &lineError{lineAt(tab[0]), "the line is indented with a tab; YAML takes only spaces"}
	}
	if flow {
		var value json.RawMessage
		if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), &value)); ok {
			return &lineError{lineAt(int(syntax.Offset) - 1), "not valid JSON or YAML; check the commas, quotes and brackets"}
		}
	}
	line, fix := locateMistake(text, err)
	return &lineError{line, cmp.Or(fix, "not valid YAML: "+reason+"; check the indentation, and "+quoteAdvice)}
}

const (
	nullTag   = "!!null"
	stringTag = "!!str"
	mergeTag  = "!!merge"
)

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == nullTag }

func hasNoKeys(root *yaml.Node) bool {
	return isNull(root) || root.Kind == yaml.MappingNode && len(root.Content) == 0
}
