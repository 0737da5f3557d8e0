package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	registrationv1 "k8s.io/api/admissionregistration/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/wording"
	"proviso.dev/proviso/test/harness"
)

func createAll[T client.Object](ctx context.Context, c *harness.Cluster, objects []T) error {
	var group errgroup.Group
	group.SetLimit(8)
	for _, object := range objects {
		group.Go(func() error { return c.Client.Create(ctx, object) })
	}
	return group.Wait()
}

// enforce stores rules and waits until the leader has nothing more to write about them.
func enforce(ctx context.Context, c *harness.Cluster, rules []*v1alpha1.ValidationRule) error {
	if err := createAll(ctx, c, rules); err != nil {
		return err
	}
	if err := c.Settle(ctx); err != nil {
		return err
	}
	return eventually(ctx, "every rule's status", func() bool {
		var list v1alpha1.ValidationRuleList
		done := c.Client.List(ctx, &list) == nil
		for _, vr := range list.Items {
			done = done && meta.IsStatusConditionTrue(vr.Status.Conditions, v1alpha1.ConditionTypeChecked) && meta.FindStatusCondition(vr.Status.Conditions, v1alpha1.ConditionAudited) != nil
		}
		if !done {
			// Listing a thousand rules is no small load.
			sleep(ctx, time.Second)
		}
		return done
	})
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

func admissionPolicies(list []policy) []client.Object {
	var objects []client.Object
	for _, p := range list {
		named := metav1.ObjectMeta{Name: p.name}
		objects = append(objects,
			&registrationv1.ValidatingAdmissionPolicy{ObjectMeta: named, Spec: registrationv1.ValidatingAdmissionPolicySpec{
				MatchConstraints: &registrationv1.MatchResources{
					ResourceRules: []registrationv1.NamedRuleWithOperations{{RuleWithOperations: writesOf([]string{""}, []string{"pods"})}},
				},
				Validations: []registrationv1.Validation{{Expression: p.cel, Message: p.message()}},
			}},
			&registrationv1.ValidatingAdmissionPolicyBinding{ObjectMeta: named, Spec: registrationv1.ValidatingAdmissionPolicyBindingSpec{
				PolicyName: p.name, ValidationActions: []registrationv1.ValidationAction{registrationv1.Deny},
			}})
	}
	return objects
}

// awaitRefusal waits until a policy of portsTemplate refuses a Pod that breaks no other policy.
func awaitRefusal(ctx context.Context, c *harness.Cluster, p policy) error {
	bad := pod(2)
	bad.Spec.Containers[0].Ports[0].ContainerPort = p.number
	return eventually(ctx, p.name, func() bool {
		err := dryRun(ctx, c, bad)
		return err != nil && strings.Contains(err.Error(), p.message())
	})
}

// A measurement starts with some rounds that are left out, since the API server compiles expressions on first use.
const warmRounds, fewRounds = 40, 300

// contestant is a cluster, the Pod to create in it, and whether that is refused.
type contestant struct {
	cluster *harness.Cluster
	pod     *corev1.Pod
	denied  bool
}

// added is how much longer a create takes than with no policy, and the standard error of that.
type added struct{ median, noise time.Duration }

func (a added) String() string { return fmt.Sprintf("%s ± %s", show(a.median), show(a.noise)) }

// addedLatency times dry-run creates, which go through admission and leave out etcd. The first contestant has no
// policy. In each round they make one create each, in a random order, and are compared with the first. So a change in
// the machine's speed touches all alike, and so does what the one before left running.
func addedLatency(ctx context.Context, rounds int, contestants ...contestant) ([]added, error) {
	// The API server picks up changed policies once a second.
	sleep(ctx, 2*time.Second)
	differences := make([][]time.Duration, len(contestants))
	order, took := rand.New(rand.NewPCG(1, 1)), make([]time.Duration, len(contestants))
	for range warmRounds + rounds {
		for _, i := range order.Perm(len(contestants)) {
			start := time.Now()
			err := dryRun(ctx, contestants[i].cluster, contestants[i].pod)
			if took[i] = time.Since(start); (err != nil) != contestants[i].denied {
				return nil, errors.Join(errors.New("a create had the wrong outcome"), err)
			}
		}
		for i := range contestants {
			differences[i] = append(differences[i], took[i]-took[0])
		}
	}
	results := make([]added, len(contestants)-1)
	for i := range results {
		kept := differences[i+1][warmRounds:]
		// For a normal distribution, this is the standard error of a median.
		spread := float64(percentile(kept, 75) - percentile(kept, 25))
		results[i] = added{percentile(kept, 50), time.Duration(0.93 * spread / math.Sqrt(float64(len(kept))))}
	}
	return results, nil
}

// contest has four API servers: with no policy, with Proviso, with Proviso and no precheck, and with policies.
type contest struct {
	*bench
	bare, ours, calling, theirs *harness.Cluster
}

func latency(ctx context.Context, b *bench) error {
	c := contest{bench: b}
	var start func(slots ...**harness.Cluster) error
	start = func(slots ...**harness.Cluster) error {
		if len(slots) == 0 {
			return c.run(ctx)
		}
		return b.withCluster(ctx, func(started *harness.Cluster) error {
			*slots[0] = started
			return start(slots[1:]...)
		})
	}
	return start(&c.bare, &c.ours, &c.calling, &c.theirs)
}

// mostOverCall is the most that the precheck may add to the call.
const mostOverCall = 1.2

func (c *contest) run(ctx context.Context) error {
	if err := errors.Join(c.ours.Install(ctx), c.calling.Install(ctx, harness.AlwaysCall)); err != nil {
		return err
	}
	if err := c.library(ctx); err != nil {
		return err
	}
	// One of ten policies is about ports, and it is the first, so that it can be seen in force at every count.
	all := policies(1000, "Pod")
	all[0], all[portsTemplate] = all[portsTemplate], all[0]
	stored := 0
	// The fewer the rules, the smaller the differences and the quicker a round.
	for _, row := range []struct {
		rules, rounds int
		most          float64
	}{{1, 6000, 1}, {10, 2000, 1}, {30, 2000, 0.5}, {100, 500, 0.5}, {300, fewRounds, 0.2}, {1000, fewRounds, 0.1}} {
		name := "Latency added to a good create, " + wording.Count(row.rules, "rule")
		progress(name)
		more, last := all[stored:row.rules], all[0]
		if stored = row.rules; row.rules > len(templates) {
			last = all[row.rules-len(templates)+portsTemplate]
		}
		if err := errors.Join(
			enforce(ctx, c.ours, validationRules(more, "Pod")), enforce(ctx, c.calling, validationRules(more, "Pod")), createAll(ctx, c.theirs, admissionPolicies(more)),
			awaitRefusal(ctx, c.ours, last), awaitRefusal(ctx, c.theirs, last), c.ours.AwaitPrecheck(ctx),
		); err != nil {
			return err
		}
		good, bad := pod(2), pod(2)
		bad.Spec.Containers[0].Ports[0].ContainerPort = last.number
		bare := contestant{c.bare, good, false}
		took, err := addedLatency(ctx, row.rounds, bare, contestant{c.ours, good, false}, contestant{c.calling, good, false}, contestant{c.theirs, good, false})
		if err != nil {
			return err
		}
		denied, err := addedLatency(ctx, fewRounds, bare, contestant{c.ours, bad, true}, contestant{c.calling, bad, true}, contestant{c.theirs, bad, true})
		if err != nil {
			return err
		}
		ours, call, vap := took[0].median, took[1].median, took[2].median
		c.table.judge(name, fmt.Sprintf("%gx VAP, %gx the call", row.most, mostOverCall), float64(ours) <= min(row.most*float64(vap), mostOverCall*float64(call)),
			"%s: %.2fx VAP's %s, %.2fx the call's %s", took[0], ratio(ours, vap), took[2], ratio(ours, call), took[1])
		c.table.report("The same, denied", "%s; the call alone %s; VAP %s", denied[0], denied[1], denied[2])
	}
	return nil
}

// library measures the rules chart with its defaults, on a Pod that draws some warnings and so pays for both the
// precheck and the call.
func (c *contest) library(ctx context.Context) error {
	const name, release = "Latency added by the default library to a Pod with warnings", "proviso-rules"
	progress(name)
	each := func(args ...string) error {
		for _, cluster := range []*harness.Cluster{c.ours, c.calling} {
			if _, err := cluster.Helm(ctx, args...); err != nil {
				return err
			}
			if err := enforce(ctx, cluster, nil); err != nil {
				return err
			}
		}
		return nil
	}
	if err := each("install", release, "charts/"+release); err != nil {
		return err
	}
	took, err := addedLatency(ctx, 500, contestant{c.bare, pod(2), false}, contestant{c.ours, pod(2), false}, contestant{c.calling, pod(2), false})
	if err != nil {
		return err
	}
	over := ratio(took[0].median, took[1].median)
	c.table.judge(name, fmt.Sprintf("%gx the call", mostOverCall), over <= mostOverCall, "%s: %.2fx the call's %s", took[0], over, took[1])
	return each("uninstall", release)
}
