package importer

import (
	"slices"
	"strings"

	"github.com/google/cel-go/common/ast"
	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// The two name Docker Hub differently.
const hubInProviso, hubInKyverno = "docker.io", "index.docker.io"

const (
	registryLookup = "is a registry lookup, and Proviso calls no other service"
	apiCall        = "sends a request to the API server, and Proviso only reads"
	chance         = "has no counterpart, since a verdict must not depend on chance"
)

// untranslatable says why some functions are refused.
var untranslatable = map[string]string{
	"image.GetMetadata": registryLookup, "image.getMetadata": registryLookup, "resource.Post": apiCall, "resource.post": apiCall,
	"random": chance, "random.random": chance,
}

// renamed gives the functions of Kyverno that Proviso has under another name.
var renamed = map[string]string{
	"json.unmarshal": "json.decode", "time.now": "now", "isImage": "isImage", "base64.encode": "base64.encode",
	"md5": "md5", "sha1": "sha1", "sha256": "sha256", "hash.md5": "md5", "hash.sha1": "sha1", "hash.sha256": "sha256",
}

func (tr *translator) ofKyverno(e ast.Expr, name string, args []term) (term, bool) {
	if own, ok := renamed[name]; ok {
		return tr.apply(e, own, cel.Global, args...), true
	}
	if len(args) == 0 {
		return term{}, false
	}
	x := args[0]
	switch name {
	case "image", "parseImageReference", "image.parseImageReference":
		t := tr.apply(e, "image", cel.Global, args...)
		t.shape = shape{kinds: value.Dicts, role: imageValue}
		return t, true
	case "registry", "repository", "tag", "digest", "identifier", "containsDigest":
		return imagePart(x, name), len(args) == 1 && (x.role == imageValue || x.kinds == 0)
	case "parseServiceAccount", "user.parseServiceAccount":
		t := derived(x.node, shape{role: accountValue}, x)
		return t, len(args) == 1
	case "resource.Get", "resource.get", "resource.List", "resource.list":
		return tr.lookup(e, strings.EqualFold(name, "resource.get"), args), true
	case "resource.ToGVR", "resource.toGVR":
		t := plain(array(nodesOf(args)...), shape{role: resourceValue}).requiring(strict(args...))
		t.pieces = args
		return t, len(args) == 2
	case "json.marshal":
		inside := &syntax.Slice{X: call("string", array(x.node)), From: number(1), To: binary(&syntax.Edge{Last: true}, syntax.Subtract, number(1))}
		return plain(inside, of(value.Strings)).requiring(x.ok), len(args) == 1
	case "time.truncate":
		if len(args) == 2 {
			// Go counts from the year 1, which is too long ago for a duration.
			epoch := call("timestamp", number(0))
			seconds := method(binary(x.node, syntax.Subtract, epoch), "getSeconds")
			const secondsBeforeEpoch = 62135596800
			excess := binary(binary(seconds, syntax.Add, number(secondsBeforeEpoch)), syntax.Remainder, method(args[1].node, "getSeconds"))
			return derived(call("timestamp", binary(seconds, syntax.Subtract, excess)), of(value.Timestamps), args...), true
		}
	case "listObjToMap", "transform.listObjToMap":
		if len(args) == 4 {
			i, item := tr.freshName("i"), tr.freshName("item")
			key, entry := subscript(named(item), args[2].node), subscript(subscript(args[1].node, named(i)), args[3].node)
			pair := &syntax.Dict{Keys: []syntax.Node{key}, Values: []syntax.Node{entry}}
			return plain(loop(x.node, "transformMapEntry", []string{i, item}, pair), of(value.Dicts)).requiring(strict(args...)), true
		}
	}
	return term{}, false
}

func imagePart(image term, name string) term {
	part := func(key string) syntax.Node { return dot(image.node, key) }
	orText := func(n syntax.Node, otherwise syntax.Node) syntax.Node { return binary(n, syntax.Coalesce, otherwise) }
	t := plain(part(name), of(value.Strings)).requiring(strict(image))
	switch name {
	case "containsDigest":
		return tested(t.ok, test(call("has", part("digest"))))
	case "registry":
		t.node, t.registry = choice(binary(t.node, syntax.Equal, quoted(hubInProviso)), quoted(hubInKyverno), t.node), t.node
	case "tag":
		t.node = orText(t.node, choice(call("has", part("digest")), quoted(""), quoted("latest")))
	case "digest":
		t.node = orText(t.node, quoted(""))
	case "identifier":
		t.node = orText(orText(part("digest"), part("tag")), quoted("latest"))
	}
	return t
}

// lookup is resource.Get(apiVersion, resource, namespace, name) or resource.List(apiVersion, resource, namespace[, labels]).
// What resource.ToGVR gives can stand for the first two.
func (tr *translator) lookup(e ast.Expr, one bool, args []term) term {
	byKind := args[0].role == resourceValue
	if byKind {
		args = slices.Concat(args[0].pieces, args[1:])
	}
	if len(args) != 4 && (one || len(args) != 3) {
		return tr.refuse(e, "a lookup needs an apiVersion, a resource and a namespace, and then a name or labels")
	}
	apiVersion, hasVersion := args[0].text()
	plural, hasPlural := args[1].text()
	version, err := schema.ParseGroupVersion(apiVersion)
	if !hasVersion || !hasPlural || err != nil {
		return tr.refuse(e, "a lookup's apiVersion and resource must be written out, so that the kind can be cached beforehand")
	}
	r, known := tr.resource(version.WithResource(plural).GroupResource())
	if byKind {
		if r, known = tr.env.Catalog.ByKind(version.WithKind(plural).GroupKind()); !known {
			r, known = kinds.Resource{Group: version.Group, Kind: plural}, true
		}
	}
	if !known {
		return tr.refuse(e, "the kind of %s in %s is not known; give its CustomResourceDefinition beside the policy", plural, apiVersion)
	}
	kind := spell(r, version.Version, "")
	if _, err := rule.ParseLookup(kind); err != nil {
		return tr.refuse(e, "%v", err)
	}
	object, nodes := tr.shapeOfKind(r, version.Version), []syntax.Node{quoted(kind)}
	if namespace, written := args[2].text(); (!written || namespace != "") && (r.Namespaced || r.Versions == nil) {
		nodes = append(nodes, args[2].node)
	}
	if one {
		// Kyverno fails on an object that is not there.
		t := plain(call("get", append(nodes, args[3].node)...), object).requiring(strict(args...))
		t.needs = []place{t.place()}
		return t.requiring(isSet(t.needs...))
	}
	t := plain(call("list", nodes...), listOf(object)).requiring(strict(args...))
	if len(nodes) == 2 && args[2].constant == nil && !args[2].omits(value.OfString("")) {
		t.node = choice(binary(nodes[1], syntax.Equal, quoted("")), call("list", nodes[0]), t.node)
	}
	if t.role = listingValue; len(args) == 4 {
		item := tr.freshName("item")
		t.node = loop(t.node, "filter", []string{item}, method(dot(named(item), "metadata", "labels"), "matchesSelector", args[3].node))
	}
	return t
}
