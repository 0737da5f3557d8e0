package controller

import (
	"slices"
	"strings"

	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/webhook"
)

// Clients see an entry's name in a denial. It is one of these, after a prefix for each way that the entry differs.
const (
	entryCheckRule = "check-rule.proviso.dev"
	entryFail      = "validate.proviso.dev"
	entryIgnore    = "validate-ignore.proviso.dev"

	prefixRelabel = "labels."
)

// share says which writes to its resources an entry gets. It is the entry's prefix.
type share string

const (
	shareAll share = ""
	// shareOthers leaves out the control plane's upkeep, which only wildcards need to do.
	shareOthers share = "wildcard."
	// shareUpkeep is the rest, where a rule that names the kind needs it under another failure policy.
	shareUpkeep share = "upkeep."
)

// apart marks resources that the API server would mishandle in an entry with the others. It is the entry's prefix.
type apart string

const (
	// apartNamespaces is for a custom resource whose plural is "namespaces". The API server tests a
	// namespaceSelector against such an object's own labels, so it could claim to be excluded.
	apartNamespaces apart = "namespaces."
	// apartEvents is for the newer Event kind. The two are views of one object, and an entry that names both gets
	// only the one that the client chose.
	apartEvents apart = "events."
)

// entryKey is what all targets of an entry have in common.
type entryKey struct {
	blocking, relabel bool
	share             share
	apart             apart
	pinnedVersion     string
}

func (k entryKey) name() string {
	name := entryIgnore
	if k.blocking {
		name = entryFail
	}
	if k.pinnedVersion != "" {
		name = k.pinnedVersion + "." + name
	}
	name = string(k.share) + string(k.apart) + name
	if k.relabel {
		name = prefixRelabel + name
	}
	return name
}

// parseEntryKey is the inverse of name. It fails for an entry that sends no targets for the cluster's rules.
func parseEntryKey(name string) (k entryKey, ok bool) {
	if strings.HasPrefix(name, prefixTeams) || strings.HasPrefix(name, prefixAdvice) || strings.HasPrefix(name, prefixSelected) {
		return k, false
	}
	if name, k.blocking = strings.CutSuffix(name, entryFail); !k.blocking {
		if name, ok = strings.CutSuffix(name, entryIgnore); !ok {
			return k, false
		}
	}
	name, k.relabel = strings.CutPrefix(name, prefixRelabel)
	name, k.share = cutAnyPrefix(name, shareOthers, shareUpkeep)
	name, k.apart = cutAnyPrefix(name, apartNamespaces, apartEvents)
	k.pinnedVersion = strings.TrimSuffix(name, ".")
	return k, true
}

func cutAnyPrefix[Prefix ~string](name string, prefixes ...Prefix) (string, Prefix) {
	for _, prefix := range prefixes {
		if rest, ok := strings.CutPrefix(name, string(prefix)); ok {
			return rest, prefix
		}
	}
	return name, ""
}

func (k entryKey) route() string {
	if k.pinnedVersion != "" {
		return webhook.PathValidatePinned
	}
	return webhook.PathValidate
}

// byEntry sorts targets into entries. A target and its upkeep stay together if they have the same failure policy.
func byEntry(targets []judge.Target) map[entryKey][]judge.Target {
	entries := map[entryKey][]judge.Target{}
	for _, t := range targets {
		k := entryKey{blocking: t.Blocking, relabel: t.Relabel}
		if t.Pinned {
			k.pinnedVersion = t.Version
		}
		switch resource := t.GroupResource(); {
		case resource.Resource == "namespaces" && resource.Group != "":
			k.apart = apartNamespaces
		case resource.Group == "events.k8s.io":
			k.apart = apartEvents
		}
		if _, shared := t.UpkeepOf(); shared {
			rest := t
			rest.Upkeep = !t.Upkeep
			switch {
			case slices.Contains(targets, rest):
			case t.Upkeep:
				k.share = shareUpkeep
			default:
				k.share = shareOthers
			}
		}
		entries[k] = append(entries[k], t)
	}
	return entries
}

// targets returns what an entry sends of one resource and operation, which are all that t needs to have.
func (k entryKey) targets(t judge.Target) []judge.Target {
	t.Blocking, t.Relabel, t.Pinned, t.Upkeep = k.blocking, k.relabel, k.pinnedVersion != "", k.share == shareUpkeep
	if _, shared := t.UpkeepOf(); shared && k.share == shareAll {
		upkeep := t
		upkeep.Upkeep = true
		return []judge.Target{t, upkeep}
	}
	return []judge.Target{t}
}
