package cli

import (
	"cmp"
	"context"
	"slices"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/manifest"
	"proviso.dev/proviso/internal/offline"
	"proviso.dev/proviso/internal/report"
)

// fileJudge turns documents into results. It can be shared between goroutines.
type fileJudge struct {
	world   *offline.World
	set     *judge.Set
	concern *offline.Concern
	charts  manifest.Charts
	// refused says why the world lacks the CustomResourceDefinition or Namespace at a position.
	refused map[report.Position]error
}

// judgedChunk is what there is to report of one document, which can be a List.
type judgedChunk struct {
	errs    []*manifest.Error
	skips   []manifest.Skip
	objects []judgedObject
}

type judgedObject struct {
	at report.Position
	// passedOver says why the object is not ours to judge.
	passedOver string
	// escapes are the warnings that it went unjudged.
	problems, escapes []located
	// judged is false for an object that no cluster could read.
	judged  bool
	results []report.Result

	kind                    schema.GroupKind
	operation               v1alpha1.Operation
	name, namespace, origin string
	// hasNamespace is set if the namespace is written in the object.
	hasNamespace bool
}

func (j *fileJudge) chunk(ctx context.Context, chunk manifest.Chunk) judgedChunk {
	read := chunk.Parse()
	out := judgedChunk{skips: read.Skipped}
	for _, err := range read.Errors {
		if object, ours := j.unread(ctx, err); ours {
			out.errs = append(out.errs, err)
		} else {
			out.objects = append(out.objects, object)
		}
	}
	for _, d := range read.Documents {
		out.objects = append(out.objects, j.object(ctx, j.charts.Place(d)))
	}
	return out
}

func (j *fileJudge) object(ctx context.Context, d *manifest.Document) judgedObject {
	out := judgedObject{at: d.Where(), passedOver: j.neverJudged(d)}
	if out.passedOver != "" {
		return out
	}
	judgement, refusal := j.world.Judge(ctx, j.set, d.Object), j.refused[refusalKey(d)]
	if other, isOther := j.malformed(ctx, d, judgement.Errors, refusal); isOther {
		return other
	}
	place := func(problems ...*diag.Diagnostic) (all []located) {
		for _, p := range problems {
			all = append(all, located{d.Locate(p.Path), p})
		}
		return all
	}
	out.judged, out.problems = len(judgement.Errors) == 0, place(judgement.Errors...)
	if refusal != nil && out.judged {
		out.problems = append(out.problems, place(diag.New(diag.InvalidObject, nil, "%v", refusal))...)
	}
	if slip, escaped := j.concern.Mistyped(judge.KindOf(d.Object)); slip != nil && out.judged && escaped {
		out.escapes = place(slip)
	} else if slip != nil && out.judged {
		out.problems = append(out.problems, place(slip)...)
	} else {
		out.warn(place(judgement.Warnings...))
	}
	out.describe(d, judgement)
	return out
}

// warn adds warnings, of which those of a pod template that no rule looks at are escapes.
func (o *judgedObject) warn(warnings []located) {
	for _, w := range warnings {
		if w.problem.ID == diag.UnjudgedTemplate {
			o.escapes = append(o.escapes, w)
		} else {
			o.problems = append(o.problems, w)
		}
	}
}

// describe fills in what the object is, and its results.
func (o *judgedObject) describe(d *manifest.Document, judgement offline.Judgement) {
	o.kind, o.operation = judge.KindOf(d.Object).GroupKind(), judgement.Operation
	o.name, o.namespace, o.hasNamespace = d.Name, judgement.Namespace, d.Namespace != ""
	object := report.Result{
		Position: o.at, APIVersion: d.APIVersion, Kind: d.Kind, Namespace: judgement.Namespace, Name: cmp.Or(d.Name, d.GenerateName),
	}
	object.Written = report.Name{Kind: d.Kind, Namespace: d.Namespace, Name: object.Name}
	if d.Origin != nil {
		o.origin, object.Kustomization = d.Origin.Build, d.Origin.Build
		object.Written.Namespace, object.Written.Name = d.Origin.Namespace, cmp.Or(d.Origin.Name, object.Name)
	}
	o.results = slices.Grow(o.results, len(judgement.Results))
	for _, r := range judgement.Results {
		object.Unjudged = r.Unjudged
		result := report.Judged(object, &r.Result, d.Locate)
		// That a fault is accepted in the patch of one overlay is no leave to write it in another.
		for i := 0; o.origin != "" && i < len(result.Violations); i++ {
			v := &result.Violations[i]
			v.Distinguish(d.Origin.Overlay(result.PositionOf(v)))
		}
		o.results = append(o.results, result)
	}
}

// refusalKey is the same in every pass over the manifests.
func refusalKey(d *manifest.Document) report.Position {
	if d.Origin != nil && d.Origin.Build != "" {
		return d.Where()
	}
	return report.Position{File: d.File, Line: d.Line, Column: d.Column}
}
