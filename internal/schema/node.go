package schema

import (
	"encoding/json"
	"slices"
	"strings"

	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
)

// node is the part of an OpenAPI schema that decides a type. Descriptions, which are most of a document,
// are never decoded.
type node struct {
	Ref        string           `json:"$ref"`
	Type       string           `json:"type"`
	Format     string           `json:"format"`
	Pattern    quantityPattern  `json:"pattern"`
	Enum       []any            `json:"enum"`
	Properties map[string]*node `json:"properties"`
	Required   []string         `json:"required"`
	Nullable   bool             `json:"nullable"`
	Default    present          `json:"default"`
	Additional additional       `json:"additionalProperties"`
	Items      *node            `json:"items"`
	AllOf      []*node          `json:"allOf"`
	AnyOf      []*node          `json:"anyOf"`
	OneOf      []*node          `json:"oneOf"`

	IntOrString bool `json:"x-kubernetes-int-or-string"`
	Preserves   bool `json:"x-kubernetes-preserve-unknown-fields"`
	Embedded    bool `json:"x-kubernetes-embedded-resource"`

	// isRoot is set on the schema of a whole object.
	isRoot bool
}

// quantityPattern is whether a pattern has the suffixes of the one that controller-gen gives a Quantity.
type quantityPattern bool

func (q *quantityPattern) UnmarshalText(pattern []byte) error {
	*q = quantityPattern(strings.Contains(string(pattern), "([KMGTPE]i)|[numkMGTPE]"))
	return nil
}

// additional is additionalProperties, which is a boolean or a schema.
type additional struct {
	allowed bool
	values  *node
}

func (a *additional) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return json.Unmarshal(data, &a.allowed)
	}
	a.allowed = true
	return json.Unmarshal(data, &a.values)
}

const (
	refPrefix = "#/components/schemas/"
	// These two are told by name. A Quantity's schema says only "string or number", and a RawExtension's
	// says "object" though it holds any JSON.
	quantityName     = "io.k8s.apimachinery.pkg.api.resource.Quantity"
	rawExtensionName = "io.k8s.apimachinery.pkg.runtime.RawExtension"
)

// converter turns the nodes of one document into types.
type converter struct {
	// named are the nodes that a $ref can name. A CRD has none.
	named map[string]*node
	made  map[*node]*types.Type
	// size counts the types and fields made, as a measure of their memory.
	size int
}

func newConverter(named map[string]*node) *converter {
	return &converter{named: named, made: map[*node]*types.Type{}}
}

func (c *converter) convert(n *node) *types.Type {
	if n == nil {
		return nil
	}
	if made, ok := c.made[n]; ok {
		return made
	}
	// A ring of bare references says nothing. Arrays and dictionaries replace this before their parts.
	c.made[n] = nil
	made := c.build(n)
	c.made[n] = made
	return made
}

func (c *converter) build(n *node) *types.Type {
	switch {
	case n.Ref != "":
		return c.reference(strings.TrimPrefix(n.Ref, refPrefix))
	case n.IntOrString || n.Format == "int-or-string":
		if n.Pattern {
			return quantity
		}
		return intOrString
	case n.Type == "string" && bool(n.Pattern):
		return quantityText
	case len(n.AllOf) == 1 && n.AllOf[0] != nil && n.AllOf[0].Ref != "" && len(n.Properties) == 0 && !n.Preserves:
		// OpenAPI 3.0 ignores whatever stands beside a $ref, so a reference with a description is wrapped.
		return c.convert(n.AllOf[0])
	case n.Type == "string":
		return oneOf(enumeration(n.Enum))
	case n.Type == "array":
		return c.array(n)
	case n.Type == "object":
		return c.dictionary(n)
	case n.Type == "":
		return scalarUnion(n)
	}
	return scalars[n.Type]
}

func (c *converter) reference(name string) *types.Type {
	switch name {
	case quantityName:
		return quantity
	case rawExtensionName:
		return nil
	}
	return c.convert(c.named[name])
}

func (c *converter) array(n *node) *types.Type {
	made := &types.Type{Kinds: value.Arrays}
	c.made[n] = made
	c.size++
	if n.Preserves && n.Items != nil {
		// The API server hands an array's marker down to its items.
		n.Items.Preserves = true
	}
	made.Elem = c.convert(n.Items)
	return made
}

func (c *converter) dictionary(n *node) *types.Type {
	made := &types.Type{
		Kinds: value.Dicts,
		// An aggregated API publishes an object without properties for whatever it cannot describe.
		Open:   n.Preserves || n.Additional.allowed || len(n.Properties) == 0 || declaresElsewhere(n),
		Fields: make(map[string]*types.Type, len(n.Properties)),
	}
	c.made[n] = made
	c.size += 1 + len(n.Properties)
	made.Elem = c.convert(n.Additional.values)
	for name, property := range n.Properties {
		made.Fields[name] = c.convert(property)
	}
	if n.Embedded {
		// The API server keeps these whatever the schema says of them.
		made.Fields["apiVersion"], made.Fields["kind"], made.Fields["metadata"] = text, text, objectMeta()
	}
	made.Required = n.required(made.Fields)
	return made
}

// declaresElsewhere reports whether a branch of allOf, anyOf or oneOf may add a field. In a CRD they only
// restrict the fields that are declared beside them.
func declaresElsewhere(n *node) bool {
	for _, branch := range slices.Concat(n.AllOf, n.AnyOf, n.OneOf) {
		if branch == nil {
			continue
		}
		if branch.Ref != "" {
			return true
		}
		for name := range branch.Properties {
			if _, declared := n.Properties[name]; !declared {
				return true
			}
		}
	}
	return false
}

// scalarUnion is the type of a node that has none but a choice of scalars, and otherwise nil.
func scalarUnion(n *node) *types.Type {
	branches := n.OneOf
	if len(branches) == 0 {
		branches = n.AnyOf
	}
	var kinds value.Kinds
	fractions := false
	for _, branch := range branches {
		if branch == nil || scalars[branch.Type] == nil {
			return nil
		}
		kinds |= scalars[branch.Type].Kinds
		fractions = fractions || branch.Type == "number"
	}
	if kinds == 0 {
		return nil
	}
	return &types.Type{Kinds: kinds, Integer: kinds.Has(value.Int) && !fractions}
}
