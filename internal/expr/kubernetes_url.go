package expr

import (
	"errors"
	"net/url"
	"strings"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
)

var (
	urlSource = []param{{"x", value.Strings | value.URLs}}
	urlParams = []param{{"url", value.URLs}}
)

var urlFunctions = []*function{
	parserRow(function{
		name: "url", params: urlSource, result: value.URLs, traits: ir.Traits{Guard: "isURL"},
		doc:      "Reads an absolute URL or an absolute path.",
		examples: []example{{`url("HTTPS://example.com/a b")`, `"https://example.com/a%20b"`}},
	}, readURL),
	parserTestRow("isURL", urlSource, readURL, "Whether `url` can read the text.",
		example{`isURL("/healthz")`, `true`}, example{`isURL("example.com/healthz")`, `false`}),
	urlGetter("getScheme", func(u *url.URL) string { return u.Scheme }, "The scheme in lower case, or the empty string.",
		example{`url("https://example.com/").getScheme()`, `"https"`}),
	urlGetter("getHost", func(u *url.URL) string { return u.Host }, "The host with its port, or the empty string. An IPv6 address keeps its brackets.",
		example{`url("https://[::1]:8443/").getHost()`, `"[::1]:8443"`}),
	urlGetter("getHostname", (*url.URL).Hostname, "The host without port or brackets, or the empty string.",
		example{`url("https://user@example.com:8443/").getHostname()`, `"example.com"`}),
	urlGetter("getPort", (*url.URL).Port, "The port as it is written, or the empty string.",
		example{`url("https://example.com:8443/").getPort()`, `"8443"`}, example{`url("https://example.com/").getPort()`, `""`}),
	urlGetter("getEscapedPath", (*url.URL).EscapedPath, "The path with percent escapes, or the empty string.",
		example{`url("https://example.com/a b?c").getEscapedPath()`, `"/a%20b"`}),
	{
		name: "getQuery", params: urlParams, result: value.Dicts,
		traits:   ir.Traits{Gives: &types.Type{Kinds: value.Dicts, Open: true, Elem: stringsType}},
		doc:      "The query as a dictionary from each key to an array of its values, without escapes. A malformed query is an error.",
		examples: []example{{`url("/find?a=1&b=x+y&a=2").getQuery()`, `{"a":["1","2"],"b":["x y"]}`}},
		run:      urlQuery,
	},
}

var errNotURL = errors.New("this is not an absolute URL or path, such as https://example.com/a or /a")

func parseURL(m *Machine, text string) (*url.URL, error) {
	// An escape is three bytes for one.
	m.steps -= 64 + 2*len(text)
	if err := m.reserve(3 * len(text)); err != nil {
		return nil, err
	}
	u, err := url.Parse(text)
	if err != nil {
		return nil, errNotURL
	}
	return u, nil
}

func readURL(m *Machine, args []value.Value) (value.Value, error) {
	text := args[0].Str()
	u, err := parseURL(m, text)
	if err != nil {
		return value.Value{}, err
	}
	// Only this parser refuses a relative URL, and only the other one knows fragments.
	if _, err := url.ParseRequestURI(text); err != nil {
		return value.Value{}, errNotURL
	}
	// Printing can turn the path "/%2Fa b" into "//a%20b", in which the getters would then find a host.
	if u.Host != "" || !strings.HasPrefix(u.Path, "//") {
		text = u.String()
	}
	return value.OfText(value.URL, text), m.spend(64 + 2*len(text))
}

func urlGetter(name string, part func(*url.URL) string, doc string, examples ...example) *function {
	return &function{
		name: name, params: urlParams, result: value.Strings, doc: doc, examples: examples,
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			u, err := parseURL(m, args[0].Str())
			if err != nil {
				return value.Value{}, err
			}
			return value.OfString(part(u)), nil
		},
	}
}

func urlQuery(m *Machine, args []value.Value) (value.Value, error) {
	u, err := parseURL(m, args[0].Str())
	if err != nil {
		return value.Value{}, err
	}
	// A pair is held twice: by the parser, and in the result.
	pairs := 1 + strings.Count(u.RawQuery, "&")
	m.steps -= 50 * pairs
	if err := m.reserve(2 * pairs * (value.EntryBytes + value.ItemBytes)); err != nil {
		return value.Value{}, err
	}
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		// To leave the bad pairs out would hide them from a rule, though a server might still read them.
		return value.Value{}, errors.New("the URL's query has a bad escape, a semicolon or too many pairs")
	}
	entries := m.arena.Entries(len(query))[:0]
	for key, texts := range query {
		items := m.arena.Items(len(texts))
		for i, text := range texts {
			items[i] = value.OfString(text)
		}
		entries = append(entries, value.Entry{Key: key, Value: value.OfArray(items)})
	}
	return value.OfDict(entries), nil
}
