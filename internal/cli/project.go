package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/manifest"
	"proviso.dev/proviso/internal/spelling"
)

// projectFile holds, under the name of each command, its flags and its paths.
const projectFile = ".proviso.yaml"

var (
	projectCommands = []string{"check", "scan", "test"}
	// pathFlags hold paths, which in a project file start at its folder.
	pathFlags = []string{"rules", "old", "baseline"}
)

// commandLineOnly annotates a flag that a project file cannot set: a repository must not be able to aim its
// reader's credentials, or to accept its own findings.
const commandLineOnly = "proviso/command-line-only"

func keepToCommandLine(flag *pflag.Flag) {
	flag.Annotations = map[string][]string{commandLineOnly: nil}
}

// project is what a project file gave to one call. The zero value is for a call without one.
type project struct {
	file  string
	paths []string
	// set names the flags that came from the file.
	set []string
}

type projectKey struct{}

func projectOf(command *cobra.Command) project {
	p, _ := command.Context().Value(projectKey{}).(project)
	return p
}

// pathsOr returns the paths of the command line, or else the project's.
func (p project) pathsOr(given []string) []string {
	if len(given) > 0 {
		return given
	}
	return p.paths
}

// addProjectFile has the commands read the project file before anything looks at their flags.
func addProjectFile(root *cobra.Command) {
	var file string
	var none bool
	for _, command := range root.Commands() {
		if flags := command.Flags(); slices.Contains(projectCommands, command.Name()) {
			flags.StringVar(&file, "project", "", "`file` of flags and paths (default "+projectFile+", here or above in the repository)")
			flags.BoolVar(&none, "no-project", false, "read no project file")
			keepToCommandLine(flags.Lookup("project"))
			keepToCommandLine(flags.Lookup("no-project"))
		}
	}
	next := root.PersistentPreRunE
	root.PersistentPreRunE = func(command *cobra.Command, args []string) error {
		if slices.Contains(projectCommands, command.Name()) && !none {
			p := project{file: cmp.Or(file, findProject())}
			if err := p.apply(command); err != nil {
				return err
			}
			command.SetContext(context.WithValue(command.Context(), projectKey{}, p))
		}
		return next(command, args)
	}
}

// findProject looks above the working directory only within a Git repository.
func findProject() (found string) {
	exists := func(path ...string) bool { _, err := os.Lstat(filepath.Join(path...)); return err == nil }
	if exists(projectFile) {
		return projectFile
	}
	absolute, _ := os.Getwd()
	absolute, _ = filepath.EvalSymlinks(absolute)
	for folder := "."; ; folder, absolute = filepath.Join(folder, ".."), filepath.Dir(absolute) {
		if found == "" && exists(folder, projectFile) {
			found = filepath.Join(folder, projectFile)
		}
		if exists(folder, ".git") {
			return found
		} else if absolute == filepath.Dir(absolute) {
			return ""
		}
	}
}

// apply sets each flag that the command line does not.
func (p *project) apply(command *cobra.Command) error {
	if p.file == "" {
		return nil
	}
	d, err := manifest.Source{Name: p.file}.ReadFragment()
	if err != nil || d == nil {
		return err
	}
	mistake := func(path value.Path, format string, args ...any) error {
		return &manifest.Error{Position: d.Locate(path), Message: value.Printable(fmt.Sprintf(format, args...))}
	}
	if d.Object.Kind() != value.Dict {
		return mistake(nil, "a project file is a mapping with the keys %s", strings.Join(projectCommands, ", "))
	}
	for _, section := range d.Object.Entries() {
		if !slices.Contains(projectCommands, section.Key) {
			return mistake(value.PathOf(section.Key), "%s is not one of %s%s", section.Key, strings.Join(projectCommands, ", "),
				cmp.Or(spelling.Hint(section.Key, projectCommands), "; flags go under the name of their command"))
		} else if section.Value.Kind() != value.Dict && !section.Value.IsNull() {
			return mistake(value.PathOf(section.Key), "%s must be a mapping of flags to their values", section.Key)
		}
	}
	for _, setting := range d.Object.Field(command.Name()).Entries() {
		if err := p.setFlag(command, setting.Key, setting.Value); err != nil {
			return mistake(value.PathOf(command.Name(), setting.Key), "%v", err)
		}
	}
	return nil
}

func (p *project) setFlag(command *cobra.Command, name string, given value.Value) error {
	flag := command.Flags().Lookup(name)
	isPaths := name == "paths" && command.Name() != "scan"
	if flag == nil && !isPaths {
		known := []string{"paths"}
		command.Flags().VisitAll(func(f *pflag.Flag) { known = append(known, f.Name) })
		return fmt.Errorf("%s has no flag %s%s", command.Name(), name, spelling.Hint(name, slices.DeleteFunc(known, func(n string) bool { return n == name })))
	}
	texts, err := settingTexts(name, given)
	if err != nil {
		return err
	}
	for i, text := range texts {
		if (isPaths || slices.Contains(pathFlags, name)) && text != "-" && text != "" && !filepath.IsAbs(text) {
			texts[i] = filepath.Join(filepath.Dir(p.file), text)
		}
	}
	if isPaths {
		p.paths = texts
		return nil
	}
	list, repeats := flag.Value.(pflag.SliceValue)
	switch _, refused := flag.Annotations[commandLineOnly]; {
	case refused || name == "help":
		return fmt.Errorf("--%s can be given only on the command line", name)
	case !repeats && len(texts) != 1:
		return fmt.Errorf("%s takes one value", name)
	case flag.Changed:
		return nil
	case repeats && len(texts) == 0:
		err = list.Replace(nil)
	}
	for _, text := range texts {
		if err == nil && flag.Value.Set(text) != nil {
			err = fmt.Errorf("%s takes a value of the type %s", name, flag.Value.Type())
		}
	}
	flag.Changed, p.set = true, append(p.set, name)
	return err
}

// settingTexts gives a setting as it would stand on the command line. Params may be a mapping.
func settingTexts(name string, given value.Value) (texts []string, err error) {
	if name == "param" && given.Kind() == value.Dict {
		for _, e := range given.Entries() {
			texts = append(texts, e.Key+"="+string(e.Value.AppendJSON(nil)))
		}
		return texts, nil
	}
	items := []value.Value{given}
	if given.Kind() == value.Array {
		items = given.Items()
	}
	for _, item := range items {
		switch {
		case item.Kind() == value.String:
			texts = append(texts, item.Str())
		case item.Kind() == value.Bool && given.Kind() == value.Bool && !slices.Contains([]string{"namespace", "user", "group", "paths"}, name):
			texts = append(texts, string(item.AppendJSON(nil)))
		case item.IsNull() || value.Collections.Has(item.Kind()):
			return nil, fmt.Errorf("%s takes text or a list of texts, not %s", name, item.Kind().Phrase())
		default:
			return nil, fmt.Errorf("YAML read a value of %s as %s; put it in quotes", name, item.Kind().Phrase())
		}
	}
	return texts, nil
}
