# The tools are built without cgo, and so is everything else, so that they all share one build cache.
export CGO_ENABLED := 0

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
LDFLAGS = -X proviso.dev/proviso/internal/version.Version=$(VERSION)

IMAGE ?= localhost/proviso:dev
ARCH ?= $(shell go env GOARCH)

PORT ?= 8000

PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
# No image is published, and nobody can register a name under .invalid.
IMAGE_REPOSITORY ?= registry.invalid/proviso

# K8S_VERSION picks the control plane; see hack/tool.sh. The demo and the tests beside real controllers default to
# the quickest to get, and everything else to the newest.
quickest = env K8S_VERSION=$(or $(K8S_VERSION),quickest)
plane = kube-apiserver etcd kubectl
controllers = kube-controller-manager kube-scheduler
with_controllers = $(filter-out 0,$(CONTROLLERS))

# Prefixes a command that can be silent for minutes on a cold build cache.
progress = hack/progress.sh "$(1)" $$$$ & exec

.DEFAULT_GOAL := help
.PHONY: help dist image demo dev test fuzz bench bench-lookups build tools generate lint web playground test-web bin/demo
# Each step already uses every core.
.NOTPARALLEL:

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-13s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

demo: build bin/demo ## See a Deployment denied and its fix admitted, on a local control plane
	@$(quickest) hack/tool.sh $(plane) helm
	@exec $(quickest) bin/demo -server bin/webhook

dev: build bin/demo ## Run that control plane with Proviso until interrupted, at bin/dev/kubeconfig; CONTROLLERS=1 adds controllers
	@$(quickest) hack/tool.sh $(plane) helm $(if $(with_controllers),$(controllers))
	@exec $(quickest) bin/demo -server bin/webhook -dev bin/dev/kubeconfig $(if $(with_controllers),-controllers)

playground: web ## Serve the playground on loopback, at PORT; needs Node.js
	@exec bin/playground-host -port "$(PORT)" bin/playground

web: ## Build the playground in bin/playground, and the HTML report's script; needs Node.js
	@$(call progress,building the playground) hack/web.sh

test-web: web ## Check the pages' TypeScript, and test both pages in Chromium
	@go build -ldflags "$(LDFLAGS)" -o bin/ ./cmd/proviso
	@npm --prefix web run --silent lint
	@npm --prefix web run --silent test

test: tools ## Run every unit and end-to-end test
	@hack/test.sh

fuzz: ## Run every fuzz target for FUZZTIME each (default 30s); FUZZ picks some by name
	@hack/fuzz.sh

build: ## Build bin/webhook and bin/proviso
	@echo "Building bin/webhook and bin/proviso."
	@$(call progress,building) go build -ldflags "$(LDFLAGS)" -o bin/ ./cmd/webhook ./cmd/proviso

image: ## Build the server's image as IMAGE, for ARCH, with podman, buildah or docker
	@$(call progress,building) env GOOS=linux GOARCH=$(ARCH) go build -ldflags "-s -w $(LDFLAGS)" -o bin/linux-$(ARCH)/webhook ./cmd/webhook
	@hack/image.sh "$(IMAGE)" "$(ARCH)"

dist: ## Build a release of VERSION in dist/, for PLATFORMS; its install.yaml names IMAGE_REPOSITORY; needs Node.js
	@hack/tool.sh helm
	@$(call progress,building the release) hack/dist.sh "$(VERSION)" "$(IMAGE_REPOSITORY)" $(PLATFORMS)

tools: ## Fetch or build what the tests run: the control plane of K8S_VERSION, kubectl and Helm
	@hack/tool.sh $(plane) helm helm3
	@$(quickest) hack/tool.sh $(plane) $(controllers)

bench: build ## Measure Proviso beside cel-go, expr, OPA and ValidatingAdmissionPolicy (about 15 minutes)
	@hack/tool.sh $(plane) helm
	@$(call progress,building bin/bench) go -C test/bench build -o ../../bin/bench .
	@go test ./internal/judge -run '^$$' -bench Growth -benchtime 5x
	@go test ./internal/controller -run '^$$' -bench Teams -benchtime 20000x
	@go test ./cmd/proviso -run '^$$' -bench Repository -benchtime 1x
	@exec bin/bench -server $(CURDIR)/bin/webhook

bench-lookups: build ## Measure lookups, and the audit of a large cluster (about 10 minutes)
	@hack/tool.sh $(plane) helm
	@$(call progress,building bin/bench) go -C test/bench build -o ../../bin/bench .
	@go test ./internal/cluster -run '^$$' -bench UniqueHost -benchtime 10x
	@exec bin/bench -server $(CURDIR)/bin/webhook -only 'unread|uniqueness|large'

generate: ## Regenerate the deep copy functions, the CRD and the manifests in config/
	@hack/tool.sh controller-gen helm
	@hack/generate.sh

lint: ## Run golangci-lint and go vet on every module
	@hack/tool.sh golangci-lint
	@hack/lint.sh

bin/demo:
	@$(call progress,building bin/demo) go build -o $@ ./hack/demo
