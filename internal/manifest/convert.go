package manifest

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"proviso.dev/proviso/internal/expr/value"
)

// converter turns nodes into a value and its places. After the first problem it only unwinds.
type converter struct {
	chunk Chunk
	// garbled is set if the text had bytes that are not UTF-8.
	garbled bool
	// room is how many more bytes aliases may add.
	room int
	// expanding has the nodes whose aliases are being expanded, and outermost is the first such alias.
	expanding map[*yaml.Node]bool
	outermost point
	// members is a stack of the entries of the mappings that are still open.
	members  []member
	mappings int
	problem  *problem
}

// member is an entry of a mapping, before those that a merge overrides are dropped.
type member struct {
	value value.Value
	place place
	// mapping numbers the mapping that the entry was written in.
	mapping int
}

// valueOverhead is what each value counts for on top of its text when an alias repeats it.
const valueOverhead = 16

func convert(root *yaml.Node, chunk Chunk) (value.Value, *place, *problem) {
	c := converter{chunk: chunk, expanding: map[*yaml.Node]bool{}, garbled: !utf8.ValidString(chunk.text.text), room: min(MaxAliasGrowth*chunk.Size(), MaxDocumentBytes)}
	v, p := c.node(root, 0)
	return v, &p, c.problem
}

func (c *converter) fail(p *problem) { c.problem = cmp.Or(c.problem, p) }

// admit counts a node against the limits, and reports whether to go on.
func (c *converter) admit(n *yaml.Node, depth int) bool {
	if depth > MaxDepth {
		c.fail(tooDeep(pointOf(n)))
	}
	if len(c.expanding) > 0 {
		if c.room -= valueOverhead + len(n.Value); c.room < 0 && c.problem == nil {
			c.fail(problemAt(c.outermost, "aliases expand the document past the limit of %d times its size or %d MiB",
				MaxAliasGrowth, MaxDocumentBytes>>20).because(runawayAliases))
		}
	}
	return c.problem == nil
}

// expand calls read with the node that an alias stands for.
func (c *converter) expand(alias *yaml.Node, read func(*yaml.Node)) {
	if c.expanding[alias.Alias] {
		c.fail(problemAt(pointOf(alias), "this alias is inside the value that it stands for").because(runawayAliases))
		return
	}
	if len(c.expanding) == 0 {
		c.outermost = pointOf(alias)
	}
	c.expanding[alias.Alias] = true
	read(alias.Alias)
	delete(c.expanding, alias.Alias)
}

func (c *converter) node(n *yaml.Node, depth int) (value.Value, place) {
	var v value.Value
	p := place{field: pointOf(n), value: pointOf(n), tag: foreignTag(n)}
	if !c.admit(n, depth) {
		return v, p
	}
	switch n.Kind {
	case yaml.AliasNode:
		c.expand(n, func(target *yaml.Node) { v, p = c.node(target, depth) })
		p.field = pointOf(n)
	case yaml.MappingNode:
		v, p.children = c.mapping(n, depth)
	case yaml.SequenceNode:
		items := make([]value.Value, len(n.Content))
		p.list, p.children = true, make([]place, len(n.Content))
		for i, item := range n.Content {
			items[i], p.children[i] = c.node(item, depth+1)
		}
		v = value.OfArray(items)
	default:
		var ok bool
		if v, ok = c.scalar(n).value(); !ok {
			c.fail(problemAt(p.value, "Kubernetes has no infinite or undefined numbers; put the value in quotes if it is text"))
		}
	}
	return v, p
}

func (c *converter) scalar(n *yaml.Node) scalar {
	s, ok := resolveScalar(n)
	switch {
	case !ok:
		c.fail(problemAt(pointOf(n), "the value does not fit its tag %s", n.Tag))
	case c.chunk.json && n.Style == 0 && s.kind == value.String:
		c.fail(problemAt(pointOf(n), "the number is too large"))
	case c.garbled && strings.ContainsRune(n.Value, utf8.RuneError):
		c.fail(notUTF8(c.chunk.text.locate(pointOf(n), n.Value, strings.IndexRune(n.Value, utf8.RuneError))))
	}
	return s
}

func (c *converter) mapping(n *yaml.Node, depth int) (value.Value, []place) {
	base := len(c.members)
	c.collect(n, depth)
	members := c.members[base:]
	c.members = c.members[:base]
	if c.problem != nil {
		return value.Value{}, nil
	}
	// Members are large, so their positions are sorted instead.
	order := make([]int, len(members))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int {
		return cmp.Or(strings.Compare(members[a].place.key, members[b].place.key), a-b)
	})
	entries, places := make([]value.Entry, 0, len(order)), make([]place, 0, len(order))
	for len(order) > 0 {
		key, same := members[order[0]].place.key, 1
		for same < len(order) && members[order[same]].place.key == key {
			same++
		}
		if same > 1 {
			c.refuseDuplicates(members, order[:same], depth)
		}
		last := &members[order[same-1]]
		entries, places, order = append(entries, value.Entry{Key: key, Value: last.value}), append(places, last.place), order[same:]
	}
	return value.OfDict(entries), places
}

// refuseDuplicates fails if two members with one key were written in the same mapping.
func (c *converter) refuseDuplicates(members []member, sameKey []int, depth int) {
	first := map[int]point{}
	for _, i := range sameKey {
		m := &members[i]
		earlier, ok := first[m.mapping]
		if !ok {
			first[m.mapping] = m.place.field
			continue
		}
		remedy := "remove one"
		if depth == 0 && !c.chunk.json && (m.place.key == "apiVersion" || m.place.key == "kind") {
			remedy += ", or put --- between two objects"
		}
		c.fail(problemAt(m.place.field, "duplicate key %.80q, first set on line %d; %s", m.place.key, earlier.line, remedy))
		return
	}
}

// collect pushes a mapping's members in the order in which kubectl sets them, so that the last one of a key
// wins. A merge therefore overrides the keys above it, unlike in the YAML specification.
func (c *converter) collect(n *yaml.Node, depth int) {
	c.mappings++
	mapping := c.mappings
	for i := 0; i+1 < len(n.Content) && c.problem == nil; i += 2 {
		keyNode, valueNode := n.Content[i], n.Content[i+1]
		if keyNode.Kind == yaml.ScalarNode && keyNode.Value == "<<" && (keyNode.Tag == "!!merge" || keyNode.Tag == "!") {
			sources := []*yaml.Node{valueNode}
			if valueNode.Kind == yaml.SequenceNode {
				sources = valueNode.Content
			}
			c.admit(keyNode, depth)
			for _, source := range slices.Backward(sources) {
				c.merge(source, depth+1)
			}
			continue
		}
		key := c.key(keyNode, n, depth)
		v, p := c.node(valueNode, depth+1)
		p.key, p.field = key, pointOf(keyNode)
		c.members = append(c.members, member{v, p, mapping})
	}
}

func (c *converter) merge(source *yaml.Node, depth int) {
	switch {
	case !c.admit(source, depth):
	case source.Kind == yaml.MappingNode:
		c.collect(source, depth)
	case source.Kind == yaml.AliasNode && source.Alias.Kind == yaml.MappingNode:
		c.expand(source, func(target *yaml.Node) { c.collect(target, depth) })
	default:
		c.fail(problemAt(pointOf(source), "the merge key << takes a mapping, an alias of one, or a list of those"))
	}
}

func (c *converter) key(n, parent *yaml.Node, depth int) (key string) {
	switch {
	case !c.admit(n, depth):
	case n.Kind == yaml.AliasNode:
		c.expand(n, func(target *yaml.Node) { key = c.key(target, parent, depth) })
	case n.Kind == yaml.MappingNode && n.Style&parent.Style&yaml.FlowStyle != 0:
		// To YAML, {{ x }} is a mapping whose key is a mapping.
		c.fail(unrendered(pointOf(parent)))
	case n.Kind == yaml.MappingNode && n.Style&yaml.FlowStyle != 0 && len(n.Content) > 0 && n.Content[0].Kind == yaml.MappingNode:
		c.fail(unrendered(pointOf(n)))
	case n.Kind != yaml.ScalarNode:
		c.fail(problemAt(pointOf(n), "a key cannot be a list or a mapping; put it in quotes"))
	case n.Style == 0 && strings.IndexFunc(n.Value, unicode.IsSpace) == 0:
		// It looks like indentation, but leaves the key one level up.
		c.fail(notASpace(pointOf(n)))
	default:
		var ok bool
		if key, ok = c.scalar(n).key(); !ok {
			c.fail(problemAt(pointOf(n), "a key cannot be null or a number this large; put it in quotes"))
		}
	}
	return key
}
