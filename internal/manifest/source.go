package manifest

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"strings"

	"proviso.dev/proviso/internal/expr/value"
)

// StdinName is the name of the source that the path "-" stands for.
const StdinName = "<stdin>"

// Source is a file or standard input, not yet opened. Standard input can be read only once.
type Source struct {
	// Name is the path as the user would write it, or StdinName.
	Name string

	stdin io.Reader
	// walked is set for a file that was found in a folder, and so need not be a manifest.
	walked bool
	// A walk can settle a source's fate without opening it.
	skip SkipReason
	err  error
	// resolved is the absolute path without links, if it is known.
	resolved string
	built    []Built
}

// Resolved returns a file's absolute path without links, or "" if that is not known.
func (s Source) Resolved() string { return s.resolved }

// Walked reports whether the file was found in a folder.
func (s Source) Walked() bool { return s.walked }

// Skip says why the source is passed over unopened, if it is.
func (s Source) Skip() SkipReason { return s.skip }

// IsBuilt reports whether the source is a BuiltSource.
func (s Source) IsBuilt() bool { return s.built != nil }

// IsKustomization reports whether the source has the name of one, and is not left out on purpose.
func (s Source) IsKustomization() bool {
	return isKustomization(s.Name) && s.stdin == nil && s.skip != Excluded
}

// PassedOver returns the source, to be passed over for a reason.
func (s Source) PassedOver(reason SkipReason) Source {
	s.skip = reason
	return s
}

// AsManifest returns the source, to be read whatever its name ends in.
func (s Source) AsManifest() Source {
	if s.skip != AlreadyRead {
		s.skip = ""
	}
	return s
}

// Parse reads text that is already in memory as if it were a file that was named.
func Parse(name string, data []byte) Result {
	return Source{Name: name, stdin: strings.NewReader(string(data))}.Read()
}

// Read returns everything in the source. A bad document does not hide the others.
func (s Source) Read() Result {
	var all Result
	for chunk := range s.Chunks() {
		read := chunk.Parse()
		all.Documents = append(all.Documents, read.Documents...)
		all.Errors = append(all.Errors, read.Errors...)
		all.Skipped = append(all.Skipped, read.Skipped...)
	}
	return all
}

// Chunks opens the source and yields its documents unparsed. A source that is unreadable or passed over
// yields one chunk whose Result says so.
func (s Source) Chunks() iter.Seq[Chunk] {
	return func(yield func(Chunk) bool) {
		if s.skip != "" {
			yield(Chunk{file: s.Name, skip: s.skip})
			return
		}
		for _, b := range s.built {
			if !yield(Chunk{file: s.Name, text: excerpt{b.JSON, point{1, 1}}, json: true, origin: b.Origin}) {
				return
			}
		}
		if s.IsBuilt() {
			return
		}
		text, err := s.Text()
		switch {
		case s.walked && (errors.Is(err, errBinary) || err == nil && !holdsManifest(s.Name, text)):
			yield(Chunk{file: s.Name, skip: NotManifest})
		case err != nil:
			yield(Chunk{file: s.Name, problem: &problem{message: describe(err)}})
		default:
			split(s.Name, text)(func(c Chunk) bool {
				c.walked = s.walked
				return yield(c)
			})
		}
	}
}

// ReadValue reads the source as one value of any shape. Its error is an *Error.
func (s Source) ReadValue() (value.Value, error) {
	d, err := s.ReadFragment()
	if d == nil {
		return value.Value{}, cmp.Or[error](err, problemAt(point{}, "it holds no document").in(s.Name))
	}
	return d.Object, nil
}

// ReadFragment reads the source as one document of any shape, or nil if it has none. Its error is an *Error.
func (s Source) ReadFragment() (*Document, error) {
	text, err := s.Text()
	if err != nil {
		return nil, &Error{Position: Position{File: s.Name}, Message: describe(err)}
	}
	return sole(s.Name, text)
}

// File is the source for one path, which is not walked if it is a folder. The path "-" is stdin.
func File(path string, stdin io.Reader) Source {
	if path == "-" {
		return Source{Name: StdinName, stdin: stdin}
	}
	return Source{Name: path}
}

var errFileTooLarge = fmt.Errorf("it is larger than the limit of %d GiB for one file", MaxFileBytes>>30)

// Text returns the source's text in UTF-8, with lines that end in \n.
func (s Source) Text() (string, error) {
	if s.err != nil {
		return "", s.err
	}
	from := s.stdin
	if from == nil {
		file, err := os.Open(s.Name)
		if err != nil {
			return "", err
		}
		defer file.Close()
		from = file
	}
	data, err := readAll(from, MaxFileBytes)
	if err != nil {
		return "", err
	}
	return decodeText(data)
}

// describe words an error without the path, which an Error has already.
func describe(err error) string {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return value.Printable(err.Error())
}
