package expr

import (
	// A digest parses only if its algorithm is linked in.
	_ "crypto/sha256"
	_ "crypto/sha512"
	"errors"
	"strings"

	"github.com/distribution/reference"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
)

var imageType = &types.Type{Kinds: value.Dicts, Fields: map[string]*types.Type{
	"registry": stringType, "repository": stringType, "tag": stringType, "digest": stringType,
}}

var imageFunctions = []*function{
	parserRow(function{
		name: "image", params: []param{textParam}, result: value.Dicts,
		traits: ir.Traits{Gives: imageType, Guard: "isImage"},
		doc: "Reads a container image reference as a dictionary of `registry`, `repository`, `tag` and `digest`. " +
			"The registry includes its port. An implied one, or `index.docker.io`, is `docker.io`, where a name of one part is under `library/`. " +
			"A tag or a digest that is not written is null.",
		examples: []example{
			{`image("nginx")`, `{"digest":null,"registry":"docker.io","repository":"library/nginx","tag":null}`},
			{`image("localhost:5000/shop/web:1.2")`, `{"digest":null,"registry":"localhost:5000","repository":"shop/web","tag":"1.2"}`},
			{`image("example.com/web").tag ?? "latest"`, `"latest"`},
		},
	}, readImage),
	parserTestRow("isImage", []param{textParam}, readImage, "Whether `image` can read the text.",
		example{`isImage("example.com/web:1")`, `true`}, example{`isImage("example.com/Web")`, `false`}),
}

var errNotImage = errors.New("this is not an image reference, such as example.com/shop/web:1.2; a repository is in lower case")

const (
	impliedRegistry = "docker.io"
	officialImages  = "library/"
)

// imageParts is a reference taken apart. What was not written is empty.
type imageParts struct{ registry, repository, tag, digest string }

func readImage(m *Machine, args []value.Value) (value.Value, error) {
	text := args[0].Str()
	if err := m.reserve(4 * value.EntryBytes); err != nil {
		return value.Value{}, err
	}
	parts, ok := splitCommonImage(text)
	err := m.spend(min(len(text), maxCommonImage))
	switch {
	case err != nil:
	case !ok:
		parts, err = parseImage(m, text)
	case parts.registry == impliedRegistry && !strings.Contains(parts.repository, "/"):
		var name value.Value
		name, err = m.joinText("", value.OfString(officialImages), value.OfString(parts.repository))
		parts.repository = name.Str()
	}
	if err != nil {
		return value.Value{}, err
	}
	return value.OfDict(append(m.arena.Entries(4)[:0],
		value.Entry{Key: "digest", Value: unsetIfEmpty(parts.digest)},
		value.Entry{Key: "registry", Value: value.OfString(parts.registry)},
		value.Entry{Key: "repository", Value: value.OfString(parts.repository)},
		value.Entry{Key: "tag", Value: unsetIfEmpty(parts.tag)},
	)), nil
}

func unsetIfEmpty(s string) value.Value {
	if s == "" {
		return value.Value{}
	}
	return value.OfString(s)
}

// imageStepsPerByte covers the library's regular expressions, of which up to three run over the text.
const imageStepsPerByte = 100

func parseImage(m *Machine, text string) (imageParts, error) {
	if err := m.spend(imageStepsPerByte * len(text)); err != nil {
		return imageParts{}, err
	}
	if err := m.reserve(len(text) + len(impliedRegistry+"/"+officialImages)); err != nil {
		return imageParts{}, err
	}
	named, err := reference.ParseNormalizedNamed(text)
	if err != nil {
		return imageParts{}, errNotImage
	}
	parts := imageParts{registry: reference.Domain(named), repository: reference.Path(named)}
	if tagged, ok := named.(reference.Tagged); ok {
		parts.tag = tagged.Tag()
	}
	if digested, ok := named.(reference.Digested); ok {
		parts.digest = digested.Digest().String()
	}
	return parts, nil
}

// maxCommonImage keeps a repository within the library's limit even once it is put under library/.
const maxCommonImage = reference.RepositoryNameTotalLengthMax - len(officialImages)

// splitCommonImage reads the usual spellings without allocating, except that it does not add library/.
// It accepts only what the library does, and leaves every doubtful reference to it.
func splitCommonImage(s string) (parts imageParts, ok bool) {
	const hashLength, maxTagLength = 64, 128
	isHash := func(s string) bool { return len(s) == hashLength && strings.Trim(s, "0123456789abcdef") == "" }
	if len(s) > maxCommonImage || isHash(s) {
		return parts, false
	}
	if s, parts.digest, ok = strings.Cut(s, "@"); ok {
		if hash, known := strings.CutPrefix(parts.digest, "sha256:"); !known || !isHash(hash) {
			return parts, false
		}
	}
	parts.registry = impliedRegistry
	if first, rest, found := strings.Cut(s, "/"); found && (first == "localhost" || strings.ContainsAny(first, ".:")) {
		host, port, hasPort := strings.Cut(first, ":")
		if !joinedWords(host, ".-") || hasPort && !allDigits(port) || first == "index.docker.io" {
			return parts, false
		}
		parts.registry, s = first, rest
	}
	if parts.repository, parts.tag, ok = strings.Cut(s, ":"); ok && (len(parts.tag) > maxTagLength || !joinedWords(parts.tag, "._-")) {
		return parts, false
	}
	return parts, joinedWords(parts.repository, "/._-")
}

// joinedWords reports whether s is runs of lower-case letters and digits, with one separator between each two.
func joinedWords(s, separators string) bool {
	inWord := false
	for i := range len(s) {
		switch c := s[i]; {
		case 'a' <= c && c <= 'z' || '0' <= c && c <= '9':
			inWord = true
		case inWord && strings.IndexByte(separators, c) >= 0:
			inWord = false
		default:
			return false
		}
	}
	return inWord
}

func allDigits(s string) bool { return s != "" && strings.TrimLeft(s, "0123456789") == "" }
