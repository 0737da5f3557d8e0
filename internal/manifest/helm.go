package manifest

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"proviso.dev/proviso/internal/expr/value"
)

// sourceComment matches the line that Helm writes above each object.
var sourceComment = regexp.MustCompile(`\A(?:[ \t]*(?:#.*)?\n)*?# Source: (.*\S)`)

// Charts finds the templates that Helm's output names, below the working directory. It is safe for concurrent use.
type Charts struct {
	once sync.Once
	// folders has the folders of the charts of each name.
	folders map[string][]string
}

// Place gives a document of Helm's output its template as its origin. A file stands for itself if it was found in a
// folder, or if the template is not here.
func (c *Charts) Place(d *Document) *Document {
	if d.Origin != nil || d.Walked || !strings.Contains(d.text.text, "# Source: ") {
		return d
	}
	match := sourceComment.FindStringSubmatch(d.text.text)
	if match == nil || !filepath.IsLocal(match[1]) {
		return d
	}
	file, text := c.find(match[1])
	if text == "" && d.File != StdinName && !strings.HasPrefix(d.File, "/dev/") {
		return d
	}
	t := template{file, strings.Split(text, "\n"), d}
	placed := *d
	placed.Origin = &Origin{Position: t.locate(d.Object, value.PathOf("kind")), Namespace: d.Namespace, Name: d.Name, Locate: t.locate}
	return &placed
}

// find returns a template's path and text, or the path as Helm has it if not exactly one chart has such a file.
func (c *Charts) find(source string) (file, text string) {
	c.once.Do(c.search)
	name, rest, _ := strings.Cut(source, "/")
	var found []string
	for _, folder := range c.folders[name] {
		if info, err := os.Stat(filepath.Join(folder, rest)); err == nil && info.Mode().IsRegular() && info.Size() <= MaxDocumentBytes {
			found = append(found, filepath.Join(folder, rest))
		}
	}
	if len(found) != 1 {
		return source, ""
	}
	text, _ = Source{Name: found[0]}.Text()
	return found[0], text
}

// mostSearched bounds the search for charts, since the working directory may be anything.
const mostSearched = 100_000

func (c *Charts) search() {
	c.folders = map[string][]string{}
	left := mostSearched
	_ = filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		switch left--; {
		case left < 0:
			return fs.SkipAll
		case err != nil:
		case entry.IsDir() && path != "." && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "node_modules"):
			return fs.SkipDir
		case entry.Name() == "Chart.yaml" && entry.Type().IsRegular():
			if chart, err := (Source{Name: path}).ReadValue(); err == nil {
				c.folders[chart.Field("name").Str()] = append(c.folders[chart.Field("name").Str()], filepath.Dir(path))
			}
		}
		return nil //nolint:nilerr // A folder that cannot be read holds no chart to be found.
	})
}

// template is the file that a document was rendered from.
type template struct {
	file     string
	lines    []string
	rendered *Document
}

// locate finds the one line of the template that reads as the field's does, or else the one with its key. If there
// is none, it tries the fields above. Helm does not say which line made which.
func (t template) locate(_ value.Value, path value.Path) Position {
	for depth := len(path); depth > 0; depth-- {
		p, found := t.rendered.root.find(path[:depth])
		if !found {
			continue
		}
		whole, key := strings.TrimSpace(t.rendered.text.line(p.field.line).text), path[depth-1].Key+":"
		for _, fits := range []func(string) bool{
			func(line string) bool { return strings.TrimSpace(line) == whole },
			func(line string) bool { return key != ":" && strings.HasPrefix(strings.TrimLeft(line, " -"), key) },
		} {
			if at := slices.IndexFunc(t.lines, fits); at >= 0 && !slices.ContainsFunc(t.lines[at+1:], fits) {
				return Position{File: t.file, Line: at + 1, Column: len(t.lines[at]) - len(strings.TrimLeft(t.lines[at], " -")) + 1}
			}
		}
	}
	return Position{File: t.file}
}
