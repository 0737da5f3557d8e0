package cli

import (
	"iter"
	"os"
	"slices"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/kustomize"
	"proviso.dev/proviso/internal/manifest"
)

// How far reading and judging may run ahead of the report, for each core.
const (
	filesAhead     = 4
	documentsAhead = 16
)

// input is the files behind some paths. It can be gone through more than once without being held in memory.
type input []*inputFile

type inputFile struct {
	manifest.Source
	// kept is the text of one that cannot be read again: standard input or a pipe.
	kept []manifest.Chunk
}

func newInput(sources []manifest.Source) (in input) {
	for _, source := range sources {
		in = append(in, &inputFile{Source: source})
	}
	return in
}

// manifests is the input of some paths without what is excluded, and with its kustomizations built.
func (r *run) manifests(paths []string) input {
	sources, gaps := kustomize.Expand(paths, r.exclusions.Sources(paths, r.stdin), kustomize.Observer{
		Built: func(count int) { r.progress("kustomizations built", count, 0) },
		Log:   func(line string) { r.out.Note("kustomize", line) },
	})
	for _, gap := range gaps {
		r.out.Escaped(gap.Position, diag.New(diag.NotBuilt, nil, "%s", gap.Message))
	}
	// A baseline can be far larger than any manifest, and would be parsed only to be passed over.
	for _, file := range []string{r.accept.baseline, r.accept.writeBaseline} {
		if own := manifest.Sources([]string{file}, nil); len(own) == 1 && own[0].Resolved() != "" {
			sources = slices.DeleteFunc(sources, func(s manifest.Source) bool { return s.Walked() && s.Resolved() == own[0].Resolved() })
		}
	}
	return newInput(sources)
}

// chunks yields every document, unparsed and in order.
func (in input) chunks(yield func(manifest.Chunk) bool) {
	for chunks := range inOrder(slices.Values(in), filesAhead, (*inputFile).open) {
		for _, chunk := range chunks {
			if !yield(chunk) {
				return
			}
		}
	}
}

func (f *inputFile) open() []manifest.Chunk {
	if f.kept != nil {
		return f.kept
	}
	chunks := slices.AppendSeq([]manifest.Chunk{}, f.Chunks())
	if info, err := os.Stat(f.Name); err != nil || !info.Mode().IsRegular() || f.Name == manifest.StdinName {
		f.kept = chunks
	}
	return chunks
}

// parsed yields what every document holds, in order.
func (in input) parsed() iter.Seq[manifest.Result] {
	return inOrder(in.chunks, documentsAhead, manifest.Chunk.Parse)
}
