package schema

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"proviso.dev/proviso/internal/expr/types"
)

func TestAnOlderClustersKindsGetTheNewerFields(t *testing.T) {
	g := NewWithT(t)
	specOf := func(group string) *types.Type {
		found, _, err := ReadDocument(strings.NewReader(fmt.Sprintf(`{"components": {"schemas": {"Pod": {
			"x-kubernetes-group-version-kind": [{"group": %q, "version": "v1", "kind": "Pod"}],
			"type": "object", "properties": {"spec": {"type": "object", "properties": {
				"dropped": {"type": "string"},
				"hostNetwork": {"type": "boolean"},
				"restartPolicy": {"type": "string", "enum": ["Always", "Sometimes"]},
				"containers": {"type": "array", "items": {"type": "object", "properties": {"name": {"type": "string"}}}}
			}}}}}}}`, group)))
		g.Expect(err).NotTo(HaveOccurred())
		return found[kindOf(strings.TrimPrefix(group+"/v1", "/"), "Pod")].Fields["spec"]
	}

	spec := specOf("")
	g.Expect(spec.Fields).To(And(HaveKey("dropped"), HaveKey("resources")))
	g.Expect(spec.Fields["hostNetwork"].OmitsZero).To(BeTrue())
	g.Expect(spec.Fields["restartPolicy"].Enum).To(Equal([]string{"Always", "Never", "OnFailure", "Sometimes"}))
	profile := spec.Fields["containers"].Elem.Fields["securityContext"].Fields["appArmorProfile"]
	g.Expect(profile.Fields).To(HaveKey("type"))
	g.Expect([]bool{spec.Open, profile.Open, boolean.OmitsZero}).To(HaveEach(BeFalse()))

	g.Expect(specOf("example.com").Fields).To(HaveLen(4), "a kind that only shares the name")
	g.Expect(Compiled(kindOf("v1", "Pod")).Fields["spec"].Fields).NotTo(HaveKey("dropped"))
}
