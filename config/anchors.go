package config

import "go.yaml.in/yaml/v3"

// YAML aliases can make a small file expand hugely or endlessly. These limits
// bound the expansion.
const (
	maxVisits     = 100_000
	maxMergeDepth = 16
)

// An entry is a key and its value in a mapping.
type entry struct {
	key, value *yaml.Node
	earlier    *yaml.Node // the first key, if this one repeats it
}

func follow(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// visit counts n against the budget, and reports whether any is left.
func (r *reader) visit(n *yaml.Node) bool {
	r.visits++
	if r.visits == maxVisits+1 {
		r.fail(n, nil, "the settings are over the limit of %d keys and values, counting each use of an anchor", maxVisits)
	}
	return !r.exhausted()
}

func (r *reader) exhausted() bool { return r.visits > maxVisits }

// entries lists mapping n with its << merges applied. Its own keys override
// merged ones, and an earlier merge overrides a later one.
func (r *reader) entries(n *yaml.Node, p keyPath, depth int) []entry {
	var all []entry
	var sources []*yaml.Node
	seen := map[string]*yaml.Node{}
	for i := 0; i+1 < len(n.Content) && r.visit(n); i += 2 {
		k, v := follow(n.Content[i]), follow(n.Content[i+1])
		switch {
		case k.Kind != yaml.ScalarNode:
			r.fail(k, p, "a key must be plain text; %s", quoteAdvice)
		case k.Tag == mergeTag && v.Kind == yaml.SequenceNode:
			sources = append(sources, v.Content...)
		case k.Tag == mergeTag:
			sources = append(sources, v)
		default:
			all = append(all, entry{k, v, seen[k.Value]})
			if seen[k.Value] == nil {
				seen[k.Value] = k
			}
		}
		if len(sources) > maxVisits {
			break // the loop below exhausts the budget, and reports that
		}
	}
	for _, source := range sources {
		source = follow(source)
		switch {
		case !r.visit(source):
			return nil
		case source.Kind != yaml.MappingNode:
			r.fail(source, p, "<< must be given keys to merge, as in <<: *name")
		case depth == maxMergeDepth:
			r.fail(source, p, "<< merges include themselves, or nest over the limit of %d", maxMergeDepth)
			r.visits = maxVisits + 1
		default:
			for _, e := range r.entries(source, p, depth+1) {
				if first := seen[e.key.Value]; first == nil || first == e.earlier {
					seen[e.key.Value] = e.key
					all = append(all, e)
				}
			}
		}
	}
	return all
}
