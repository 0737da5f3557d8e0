package manifest

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

var (
	// These judge text that does not parse.
	typeKeyAtMargin = regexp.MustCompile(`(?im)^["']?(kind|api_?version)["']?\s*:`)
	apiVersionKey   = regexp.MustCompile(`(?i)\bapi_?version["']?\s*:`)
	kindKey         = regexp.MustCompile(`(?i)\bkind["']?\s*:`)
)

func isKustomization(file string) bool {
	name := filepath.Base(file)
	return name == "kustomization.yaml" || name == "kustomization.yml" || name == "Kustomization"
}

// HoldsOtherThanKustomization reports whether a file with a kustomization's name has an object for a cluster, as
// Flux's Kustomization often is.
func HoldsOtherThanKustomization(text string) bool {
	return slices.ContainsFunc(typeAtMargin.FindAllStringSubmatch(text, -1), func(m []string) bool {
		isVersion, word := !strings.EqualFold(m[1], "kind"), wordOf(m[2])
		return isVersion && strings.HasPrefix(word, "kustomize.toolkit.") || !isVersion && word != "Kustomization" && word != "Component" && word != ""
	})
}

// holdsManifest reports whether a file in a folder has a document that was meant as a Kubernetes object,
// mistakes and all.
func holdsManifest(file, text string) bool {
	name := filepath.Base(file)
	if isKustomization(name) && !HoldsOtherThanKustomization(text) || name == "Chart.yaml" {
		return false
	}
	if startsLine(text, "apiVersion:") && startsLine(text, "kind:") {
		return true
	}
	// Helm values often choose a workload with a top-level kind.
	helmValues := strings.Contains(name, "values")
	for chunk := range split(file, text) {
		root, bad := chunk.tree()
		if root != nil && looksLikeObject(root, helmValues) || bad != nil && !helmValues && mentionsType(chunk.text.text) {
			return true
		}
	}
	return false
}

func startsLine(text, prefix string) bool {
	return strings.HasPrefix(text, prefix) || strings.Contains(text, "\n"+prefix)
}

func mentionsType(text string) bool {
	// Patterns are slow on a large file of data, and most files are settled without them.
	if lower := strings.ToLower(text); !strings.Contains(lower, "kind") && !strings.Contains(lower, "apiversion") {
		return false
	}
	return typeKeyAtMargin.MatchString(text) || apiVersionKey.MatchString(text) && kindKey.MatchString(text)
}

// looksLikeObject judges a document by its top-level keys, and a list by those of its first item.
func looksLikeObject(n *yaml.Node, needsBoth bool) bool {
	if n.Kind == yaml.SequenceNode && len(n.Content) > 0 {
		n, needsBoth = n.Content[0], true
	}
	if n.Kind == yaml.ScalarNode {
		// Without spaces after its colons, a whole manifest is one string.
		return apiVersionKey.MatchString(n.Value) && kindKey.MatchString(n.Value)
	}
	if n.Kind != yaml.MappingNode {
		return false
	}
	var apiVersion, kind, namedKind, metadata, spec, body bool
	for i := 0; i+1 < len(n.Content); i += 2 {
		switch foldKey(n.Content[i].Value) {
		case "apiversion":
			apiVersion = true
		case "kind":
			kind, namedKind = true, strings.IndexFunc(n.Content[i+1].Value, unicode.IsUpper) == 0
		case "metadata":
			metadata = true
		case "spec":
			spec, body = true, true
		case "data", "items":
			body = true
		}
	}
	if needsBoth {
		return apiVersion && kind
	}
	return namedKind || apiVersion && kind || (apiVersion || kind) && (metadata || body) || metadata && spec
}

// foldKey drops what differs between a key and its likely misspellings.
func foldKey(key string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, key)
}
