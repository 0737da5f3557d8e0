// Package manifest owns the reading of users' files: paths in, Kubernetes objects with positions out. It
// reads YAML and JSON as kubectl does, and knows nothing of rules.
//
// Sources expands the paths of a command line. Source.Read gives everything in one source. To spread a
// large source over cores, range over Source.Chunks, which is cheap, and call Chunk.Parse on any goroutine.
package manifest

// The limits, which docs/limits.md states.
const (
	// MaxFileBytes bounds a file or standard input, which is held in memory whole.
	MaxFileBytes = 1 << 30
	// MaxDocumentBytes is five times the largest request that the API server takes. Parsing needs up to
	// 150 times a document's size in memory.
	MaxDocumentBytes = 16 << 20
	// MaxDepth bounds nesting. The deepest CRD schemas nest a few dozen levels.
	MaxDepth = 1000
	// MaxAliasGrowth is how many times its own size aliases may add to a document, up to MaxDocumentBytes.
	// It is a ratio so that time and memory stay proportional to the input.
	MaxAliasGrowth = 200
)

// Result is what a source or a chunk held, in the order of the text.
type Result struct {
	Documents []*Document
	Errors    []*Error
	// Skipped has one entry for each file or folder that was passed over. It stays empty for a file that
	// was named.
	Skipped []Skip
}

// Error says why a file, or one document of it, is unusable. Message is printable and quotes no value.
type Error struct {
	Position
	Message string
	// Unread is set if the error is about one document.
	Unread *Unread
}

func (e *Error) Error() string { return e.String() + ": " + e.Message }

// Skip is a file or folder that a walk passed over.
type Skip struct {
	File   string
	Reason SkipReason
}

// SkipReason is a phrase that completes "passed over: ".
type SkipReason string

// The reasons. ChartTemplates hides objects that will reach a cluster, so it deserves a notice of its own.
const (
	NotManifest    SkipReason = "not a Kubernetes manifest"
	Excluded       SkipReason = "excluded"
	Hidden         SkipReason = "hidden"
	AlreadyRead    SkipReason = "already read under another path"
	LinkLoop       SkipReason = "a link to a folder that holds it"
	ChartTemplates SkipReason = "a Helm chart's templates; check the output of helm template instead"
)
