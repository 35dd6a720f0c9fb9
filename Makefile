# Every go command shares these settings, and so one build cache: the
# Kubernetes libraries take minutes to compile for each set of flags.
export CGO_ENABLED := 0

SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.DEFAULT_GOAL := help
.DELETE_ON_ERROR:

MODULE := github.com/colonnade-search/colonnade
VERSION ?= $(shell git describe --tags --match 'v[0-9]*' --dirty 2>/dev/null || echo v0.0.0-g$$(git describe --exclude '*' --always --dirty 2>/dev/null))
BINARY := bin/colonnade
LOCALKUBE_HOME ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/localkube
export LOCALKUBE_HOME

# The modules under hack/tools only pin a tool, and hack/localkube is linted apart.
GO_MODULES := . $(filter-out hack/localkube,$(patsubst %/go.mod,%,$(wildcard hack/*/go.mod)))
LINT := '$(CURDIR)/bin/golangci-lint' run --config '$(CURDIR)/.golangci.yml'

.PHONY: help
help: ## List the targets.
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  make %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

.PHONY: build
build: ## Write bin/colonnade, one static binary.
	go build -ldflags '-s -w -X $(MODULE)/internal/cli.version=$(VERSION)' -o '$(BINARY)' ./cmd/colonnade

PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
REPOSITORY ?= localhost/colonnade

.PHONY: dist
dist: ## Write a release to dist/VERSION. Takes VERSION, PLATFORMS, REPOSITORY and PUSH=1: see docs/releases.md.
	hack/dist '$(VERSION)' '$(REPOSITORY)' $(if $(filter 1,$(PUSH)),true,false) $(PLATFORMS)

.PHONY: test
test: localkube-build ## Run the unit, multi-process and controller tests. Needs only Go and make, and no root.
	KUBEBUILDER_ASSETS='$(LOCALKUBE_HOME)/bin' hack/test . -timeout 20m ./...

.PHONY: integration
integration: localkube-build ## Run the tests that need other programs, which it installs or names. RUN=PATTERN picks among them.
	KUBEBUILDER_ASSETS='$(LOCALKUBE_HOME)/bin' hack/integration run '$(RUN)'

# hack/localkube is a few lines around all of Kubernetes. It gets the linters that do not
# analyse dependencies, and the compiler flags of its own build, so as to share that.
.PHONY: lint
lint: bin/golangci-lint ## Run go vet and golangci-lint on all code and tests.
	for module in $(GO_MODULES); do (cd $$module; go vet -tags e2e,integration ./...; $(LINT) ./...); done
	cd hack/localkube; GOFLAGS="$$(go env GOFLAGS) '-gcflags=all=-N -l -dwarf=false'" \
	  $(LINT) --enable-only errcheck,errorlint,ineffassign,misspell,revive,unconvert ./...

.PHONY: kernels
generate: kernels
kernels:
	go -C hack/kernels run . -pkg kernel -out ../../indexer/internal/base/kernel/avx2_amd64.s -stubs ../../indexer/internal/base/kernel/avx2_amd64.go

.PHONY: bench
bench: build ## Run Colonnade and Lucene side by side. QUERIES=FILE names other queries; PARTS=running,tenfold adds those.
	hack/bench/run $(if $(QUERIES),-queries '$(QUERIES)') -parts '$(PARTS)'

.PHONY: chaos
chaos: ## Judge clusters under 500 random faults, and under power loss. Takes SEED=N, FAULTS=N and KINDS=REGEXP.
	go test -tags integration ./test/chaos -count 1 -v -timeout 0 -run NoFaultBreaks \
	  -seed $(or $(SEED),$$RANDOM) -faults $(or $(FAULTS),500) -kinds '$(KINDS)'
	go test ./indexer/internal/cluster/powerloss -count 1 -v -timeout 0 -rounds 1 -seed $(or $(SEED),$$RANDOM)

.PHONY: failover
failover: build ## Time the failover from a killed, frozen, cut-off and stopped master. Run it on an idle machine.
	go run ./test/failover $(if $(SAMPLES),-samples $(SAMPLES))

bin/controller-gen bin/golangci-lint: bin/%: hack/tools/%/go.mod hack/tools/%/go.sum
	go -C hack/tools/$* build -ldflags '-s -w' -o '$(CURDIR)/bin/' tool
	@touch $@

include hack/kubernetes.mk
include hack/proof.mk
