package expr

import (
	"cmp"
	"errors"
	"slices"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/store"
	"proviso.dev/proviso/internal/expr/value"
)

// Query is one call of get or list.
type Query struct {
	// Kind is one of the unit's Lookups.
	Kind string
	// Name is empty for list.
	Name string
	// Namespace is empty if the call gives none.
	Namespace string
	// Fields is all that the caller can see of an object. Nil is the whole.
	Fields *store.Projection
}

// Finder is a Host that can answer get and list.
type Finder interface {
	// Find returns an object or null for get, and an array for list. Within one request, the same query
	// must get the same answer.
	Find(Query) (value.Value, error)
}

var kindParam = param{"kind", value.Strings}

var lookupFunctions = []*function{
	{
		name: "get", params: []param{kindParam, {"namespace", value.Strings}, {"name", value.Strings}}, optional: 1, result: value.Dicts,
		traits: ir.Traits{Flow: ir.FoundOne},
		doc: "Another object of the cluster, or null if there is none; see [lookups](lookups.md). The kind is a literal. " +
			"`get(kind, name)` is for a cluster-scoped kind, or for the request's own namespace.",
		examples: []example{{`get("ConfigMap", "shop", "settings").data.tier`, `"gold"`}, {`get("StorageClass", "none")`, `null`}},
		prepare:  prepareLookup, cause: lookedUp, spelled: "get(kind, [namespace, ]name)",
	},
	{
		name: "list", params: []param{kindParam, {"namespace", value.Strings}}, optional: 1, result: value.Arrays,
		traits:   ir.Traits{Flow: ir.FoundAll},
		doc:      "All objects of a kind, in one namespace or in all, by namespace and name; see [lookups](lookups.md). The kind is a literal.",
		examples: []example{{`list("ConfigMap", "shop").map(c, c.metadata.name)`, `["settings"]`}},
		prepare:  prepareLookup, cause: lookedUp,
	},
}

// A lookup is charged for finding an object in a cache, and for remembering the answer.
const lookupSteps, lookupBytes = 300, 200

func prepareLookup(c *compiler, call *ir.Call, constants []*value.Value) impl {
	named, need := call.Fn.Flow == ir.FoundOne, c.need(call, constants)
	return func(m *Machine, args []value.Value) (value.Value, error) {
		finder, ok := m.host.(Finder)
		if !ok {
			return value.Value{}, errors.New("there is no cluster to look in")
		}
		query, rest := Query{Kind: args[0].Str(), Fields: need.Fields}, args[1:]
		// An empty name or namespace names nothing; it must not turn into "any".
		if slices.ContainsFunc(rest, func(arg value.Value) bool { return arg.Len() == 0 }) {
			return value.Value{}, nil
		}
		if named {
			query.Name, rest = rest[len(rest)-1].Str(), rest[:len(rest)-1]
		}
		if len(rest) > 0 {
			query.Namespace = rest[0].Str()
		}
		if err := cmp.Or(m.spend(lookupSteps), m.reserve(lookupBytes+len(query.Name)+len(query.Namespace))); err != nil {
			return value.Value{}, err
		}
		return finder.Find(query)
	}
}

// lookedUp gives everything in a lookup's result one origin, which names the kind and shows no value: the
// sender of a request may have no right to read other objects.
func lookedUp(t *trace, operands []value.Value, result value.Value) tag {
	asked := t.made(formMade, operands...)
	if t.gathering() {
		return t.add(origin{form: formRead, because: asked, key: operands[0].Str(), value: result})
	}
	return t.add(origin{
		form: formLookedUp, private: true, secret: t.origins[asked].secret, because: asked, key: operands[0].Str(), value: result,
	})
}
