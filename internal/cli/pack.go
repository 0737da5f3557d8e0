package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"sigs.k8s.io/yaml"

	library "proviso.dev/proviso/charts/proviso-rules"
	"proviso.dev/proviso/internal/manifest"
	"proviso.dev/proviso/internal/rulefile"
	"proviso.dev/proviso/internal/spelling"
)

// packFlags pick rules from the library, and set their params.
type packFlags struct{ names, params []string }

func (f *packFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringArrayVar(&f.names, "pack", nil, "`name` of a pack of the built-in rule library; may be repeated")
	flags.StringArrayVar(&f.params, "param", nil, "`[RULE.]NAME=VALUE` sets a param of the packs' rules to a YAML value; may be repeated")
	cobra.CheckErr(command.RegisterFlagCompletionFunc("pack", completePack))
	offer(command, "param")
}

func completePack(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
	packs, err := library.Packs()
	if err != nil {
		return nil, cobra.ShellCompDirectiveError
	}
	var choices []cobra.Completion
	for _, name := range slices.Sorted(maps.Keys(packs)) {
		choices = append(choices, cobra.CompletionWithDesc(name, packs[name].Description))
	}
	return choices, cobra.ShellCompDirectiveNoFileComp
}

// rules returns the packs' rules with their params set, and without their tests, as the chart installs them.
func (f *packFlags) rules() ([]ruleFile, error) {
	if len(f.names) == 0 {
		if len(f.params) > 0 {
			return nil, errors.New("--param is for the rules of a --pack; a rule file has its params in spec.params")
		}
		return nil, nil
	}
	texts, err := library.Rules(f.names...)
	if err != nil {
		return nil, err
	}
	files := make([]ruleFile, len(texts))
	for i, text := range texts {
		read := manifest.Parse("<pack "+text.Pack+">", text.Text)
		if len(read.Documents) != 1 {
			return nil, fmt.Errorf("the library's %s is not one rule", text.Path)
		}
		source, problems := rulefile.Decode(read.Documents[0], "")
		if len(problems) > 0 {
			return nil, fmt.Errorf("the library's %s: %s", text.Path, problems[0].Message)
		}
		source.Spec.Tests = nil
		files[i] = ruleFile{read.Documents[0], source}
	}
	for _, setting := range f.params {
		if err := setParam(files, setting); err != nil {
			return nil, fmt.Errorf("--param %s: %w", setting, err)
		}
	}
	return files, nil
}

// setParam applies NAME=VALUE to every rule that has such a param, and RULE.NAME=VALUE to one.
func setParam(files []ruleFile, setting string) error {
	name, text, found := strings.Cut(setting, "=")
	if !found {
		return errors.New("write NAME=VALUE or RULE.NAME=VALUE")
	}
	given, err := yaml.YAMLToJSONStrict([]byte(text))
	if err != nil {
		return fmt.Errorf("the value is not YAML: %w", err)
	}
	if ruleName, param, single := strings.Cut(name, "."); single {
		var names []string
		for _, f := range files {
			names = append(names, f.source.Name)
		}
		at := slices.Index(names, ruleName)
		if at < 0 {
			return unknown("rule", ruleName, names)
		}
		files, name = files[at:at+1], param
	}
	var offered []string
	for _, f := range files {
		stored := f.source.Spec.Params
		if stored == nil {
			continue
		}
		var params map[string]json.RawMessage
		if err := json.Unmarshal(stored.Raw, &params); err != nil {
			return err
		}
		offered = slices.AppendSeq(offered, maps.Keys(params))
		if params[name] == nil {
			continue
		}
		if want, got := paramShape(params[name]), paramShape(given); want != got {
			return fmt.Errorf("rule %s needs %s, not %s%s", f.source.Name, want, got, singleRuleHint(files, name, text, got))
		}
		params[name] = given
		if stored.Raw, err = json.Marshal(params); err != nil {
			return err
		}
	}
	if !slices.Contains(offered, name) {
		return unknown("param", name, offered)
	}
	return nil
}

// singleRuleHint offers RULE.NAME=VALUE for each rule whose param of that name has the value's shape.
func singleRuleHint(files []ruleFile, name, text, shape string) string {
	var settings []string
	for _, f := range files {
		var params map[string]json.RawMessage
		if stored := f.source.Spec.Params; stored != nil && json.Unmarshal(stored.Raw, &params) == nil &&
			params[name] != nil && paramShape(params[name]) == shape {
			settings = append(settings, f.source.Name+"."+name+"="+text)
		}
	}
	if len(settings) == 0 {
		return ""
	}
	return "; did you mean " + strings.Join(settings, " or ") + "?"
}

// paramShape takes numbers and text for one shape, since a quantity may be either.
func paramShape(raw json.RawMessage) string {
	shapes := map[byte]string{'[': "a list such as [a, b]", '{': "a mapping", 't': "true or false", 'f': "true or false", 'n': "null"}
	return cmp.Or(shapes[raw[0]], "a number or text")
}

func unknown(what, name string, choices []string) error {
	choices = slices.Compact(slices.Sorted(slices.Values(choices)))
	all := "; the choices are: " + cmp.Or(strings.Join(choices, ", "), "none")
	return fmt.Errorf("there is no %s %q in the packs given%s", what, name, cmp.Or(spelling.Hint(name, choices), all))
}
