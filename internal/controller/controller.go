// Package controller owns the path from stored ValidationRules to enforcement. Every replica compiles and
// loads the rules and can register them with the API server; the leader also writes their status.
//
// The leader makes the registration exact. Other replicas only add what is missing and mend tampering, so a new rule or
// CA never waits for an election. Only the leader writes a precheck. Another replica removes one that was made for older
// rules, and the leader registers without one if the API server refuses it.
//
// Each call's path names a revision: a resource version, and a digest of every rule's UID and generation. A replica
// answers if its own rules have the same digest, or were read at that resource version or later. One that is behind does
// not write the registration, so a leader that was paused cannot undo newer rules. A path with no revision is answered at
// once. Teams' rules and ValidationExceptions each have a revision of their own. A replica that lags in exceptions waits
// only where a rule that honours them is violated, and then honours none.
package controller

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/go-logr/logr"
	"github.com/prometheus/client_golang/prometheus"
	admissionregistrationv1 "k8s.io/api/admissionregistration/v1"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"k8s.io/apimachinery/pkg/fields"
	runtimeschema "k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/dynamic"
	admissionregistrationclient "k8s.io/client-go/kubernetes/typed/admissionregistration/v1"
	"k8s.io/client-go/metadata"
	"k8s.io/client-go/rest"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cluster"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/schema/live"
)

// requestTimeout bounds each request that is not a watch, so that a lost connection cannot stall a loop.
const requestTimeout = 10 * time.Second

// Options configure a Controller. All are required, unless they say what nil does.
type Options struct {
	Registration Registration
	// Precheck lets the API server skip the call where no rule can object.
	Precheck bool
	// LeaseName names the Lease in Registration.Namespace by which replicas elect their leader.
	LeaseName string
	// Load is given each new set of rules. The first holds every stored rule.
	Load func(*judge.Set)
	// Bundle returns the CAs that the registration must hold, or nil while they are unknown.
	Bundle func() []byte
	// Schemas are what the leader checks stored rules against.
	Schemas *live.Cluster
	// LookupHealth gives the error that a lookup of a kind would have now. With nil, status leaves lookups out.
	LookupHealth func(rule.Want) error
	// MayGet says whether the parents of subresources can be read. With nil, status leaves them out.
	MayGet func(context.Context, runtimeschema.GroupResource) (bool, error)
	// Audit runs on the leader. With nil, status leaves the audit out.
	Audit   Audit
	Metrics prometheus.Registerer
	Log     logr.Logger
}

// Controller is a manager.Runnable for every replica.
type Controller struct {
	options        Options
	rules          dynamic.ResourceInterface
	configurations metadata.ResourceInterface
	crds           metadata.ResourceInterface
	tracker        *cluster.Tracker
	store          *store
	loader         *loader
	inForce        *inForce
	registrar      *registrar
	status         *statusWriter
	types          *typeChecker
	parents        *parentChecker
	election       *election
	teams          *teams
}

// New makes no request.
func New(config *rest.Config, o Options) (*Controller, error) {
	objects, err := dynamic.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	partial, err := metadata.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	admission, err := admissionregistrationclient.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	compilations := prometheus.NewCounter(prometheus.CounterOpts{
		Name: "proviso_rule_compilations_total",
		Help: "Times that this replica compiled a stored rule.",
	})
	if err := o.Metrics.Register(compilations); err != nil {
		return nil, fmt.Errorf("registering metrics: %w", err)
	}

	ruleResource := v1alpha1.GroupVersion.WithResource(v1alpha1.Resource)
	c := &Controller{
		options:        o,
		inForce:        newInForce(),
		rules:          objects.Resource(ruleResource),
		configurations: partial.Resource(admissionregistrationv1.SchemeGroupVersion.WithResource("validatingwebhookconfigurations")),
		crds:           partial.Resource(apiextensionsv1.SchemeGroupVersion.WithResource("customresourcedefinitions")),
	}
	if c.tracker, err = cluster.NewTracker(config); err != nil {
		return nil, err
	}
	if c.election, err = newElection(config, o.Registration.Namespace, o.LeaseName); err != nil {
		return nil, err
	}
	c.store = newStore(func(vr *v1alpha1.ValidationRule) *rule.Rule {
		compilations.Inc()
		return rule.Compile(vr)
	}, o.Log)
	c.loader = newLoader(c.store, o.Log)
	c.types = newTypeChecker(func(catalog *kinds.Catalog) schemaView { return o.Schemas.View(catalog) }, c.store.recordChanged.send)
	c.types.excluded = o.Registration.ExcludedNamespaces
	c.status = newStatusWriter(c.rules, c.store, c.types, o.Log)
	c.status.lookups = o.LookupHealth
	c.parents = &parentChecker{mayGet: o.MayGet, changed: c.store.recordChanged.send, rulesChanged: newSignal(), log: o.Log}
	c.status.parents = c.parents
	c.status.audit = o.Audit
	c.registrar = newRegistrar(admission.ValidatingWebhookConfigurations(), partial.Resource(ruleResource), o, c.status.observe)
	c.teams = newTeams(c, objects, partial)
	c.registrar.teams = c.teams.registrar
	if o.Precheck {
		c.registrar.prechecker = &prechecker{server: admission.RESTClient()}
	}
	return c, nil
}

// NeedLeaderElection is false: a Controller holds its own election, because the manager's ends the process
// when the lease is lost, and a replica must go on answering.
func (c *Controller) NeedLeaderElection() bool { return false }

// Start runs until ctx ends. It retries every failure.
func (c *Controller) Start(ctx context.Context) error {
	ctx = logr.NewContext(ctx, c.options.Log)
	var running sync.WaitGroup
	defer running.Wait()
	loaded := make(chan struct{})
	markLoaded := sync.OnceFunc(func() { close(loaded) })

	running.Go(func() { cluster.Watch(ctx, v1alpha1.Resource, c.rules, "", c.store) })
	running.Go(func() {
		c.tracker.Run(ctx, func(catalog *kinds.Catalog) {
			c.loader.setCatalog(catalog)
			c.teams.loader.setCatalog(catalog)
		})
	})
	running.Go(func() { c.teams.run(ctx) })
	running.Go(func() {
		c.loader.run(ctx, func(s *snapshot) {
			if !c.teams.loadBeside(ctx, s) {
				return
			}
			c.inForce.set(s.revision)
			c.registrar.setSnapshot(s)
			c.types.setSnapshot(s)
			c.parents.setSnapshot(s)
			markLoaded()
		})
	})
	running.Go(func() {
		byName := fields.OneTermEqualSelector("metadata.name", c.options.Registration.Name).String()
		cluster.Watch(ctx, "validatingwebhookconfigurations", c.configurations, byName, c.registrar.wake)
	})
	running.Go(func() { c.registrar.run(ctx) })

	// A replica that cannot load the rules must not take the lease from one that can.
	select {
	case <-ctx.Done():
		return nil
	case <-loaded:
		return c.election.run(ctx, c.lead)
	}
}

func (c *Controller) lead(ctx context.Context) {
	c.registrar.setLeading(true)
	defer c.registrar.setLeading(false)
	var checking sync.WaitGroup
	defer checking.Wait()
	checking.Go(func() {
		cluster.Watch(ctx, "customresourcedefinitions", c.crds, "", signals{c.types.crdsChanged, c.teams.status.types.crdsChanged})
	})
	checking.Go(func() { c.teams.lead(ctx) })
	checking.Go(func() { c.types.run(ctx) })
	if c.options.MayGet != nil {
		checking.Go(func() { c.parents.run(ctx) })
	}
	if c.options.Audit != nil {
		checking.Go(func() { c.options.Audit.Run(ctx, c.statusChanged) })
	}
	c.status.run(ctx)
}

func (c *Controller) statusChanged() {
	c.store.recordChanged.send()
	c.teams.status.changed()
}

// CatchUp returns once Options.Load has been given rules at least as new as a revision that the registration
// named, or with an error at the deadline.
func (c *Controller) CatchUp(ctx context.Context, revision string, deadline time.Time) error {
	return c.inForce.await(ctx, revision, deadline)
}

// Resign hands the lease over for good. The replica goes on loading rules.
func (c *Controller) Resign() { c.election.resign() }

// BundleChanged says that Options.Bundle has a new answer.
func (c *Controller) BundleChanged() { c.registrar.wake.send() }

// PublishedBundle reads the CA bundle that every entry of the registration holds. It is nil if there is no
// entry or if they differ.
func (c *Controller) PublishedBundle(ctx context.Context) ([]byte, error) {
	return c.registrar.publishedBundle(ctx)
}
