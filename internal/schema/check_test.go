package schema

import (
	"testing"

	. "github.com/onsi/gomega"

	"proviso.dev/proviso/internal/expr/value"
)

func TestATypeAndItsGoTypeFindTheSameMisfits(t *testing.T) {
	g := NewWithT(t)
	pod, err := value.Parse([]byte(`{"metadata": {"labels": {"a.b/c": 1, "d": "e"}, "name": null},
		"spec": {"containers": [null, {"imag": "x", "ports": {}}], "zzz": {"deeper": 1}}}`))
	g.Expect(err).NotTo(HaveOccurred())
	check := Check{Unknown: func(value.Path) string { return "Pod has no such field" }}
	for _, shape := range []Shape{ShapeOf(Compiled(kindOf("v1", "Pod"))), GoShape(GoType(kindOf("v1", "Pod")))} {
		var got []string
		for d := range check.Misfits(pod, shape, value.PathOf("object")) {
			got = append(got, string(d.ID)+" "+d.Summary())
		}
		g.Expect(got).To(Equal([]string{
			`type-mismatch object.metadata.labels["a.b/c"]: must be a string, not a number; put it in quotes`,
			"unknown-field object.spec.containers[1].imag: Pod has no such field; did you mean image?",
			"type-mismatch object.spec.containers[1].ports: must be an array, not a dictionary",
			"unknown-field object.spec.zzz: Pod has no such field",
		}))
		for stop := range got {
			calls := 0
			for d := range check.Misfits(pod, shape, nil) {
				if d == nil {
					t.Fatal("a misfit is nil")
				}
				if calls++; calls > stop {
					break
				}
			}
			g.Expect(calls).To(Equal(stop + 1))
		}
	}
}
