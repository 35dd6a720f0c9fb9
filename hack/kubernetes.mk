# The targets that concern Kubernetes. The Makefile includes this file.

IMAGE ?= localhost/colonnade:dev
IMAGE_ARCHIVE := dist/colonnade-image.tar

.PHONY: generate
generate: bin/controller-gen ## Write the deep-copy code, CRDs and RBAC, the chart's copies of them, and docs/reference.
	bin/controller-gen object crd rbac:roleName=colonnade-operator paths=./api/... paths=./controllers \
	  output:crd:dir=config/crd/bases output:rbac:dir=config/rbac
	rm -f charts/colonnade/generated/*.yaml
	cp config/crd/bases/*.yaml config/rbac/role.yaml charts/colonnade/generated/
	go run -ldflags '-s -w' ./hack/reference

# GOOS and GOARCH are for the binary in the image, not for the tool that packs it.
.PHONY: image
image: build ## Write the image to dist/ with no Docker engine. IMAGE=NAME:TAG names it; PUSH=1 also pushes it.
	GOOS= GOARCH= go -C hack/image run . -name '$(IMAGE)' \
	  -archive '$(CURDIR)/$(IMAGE_ARCHIVE)' $(if $(filter 1,$(PUSH)),-push) '$(CURDIR)/bin/colonnade'

.PHONY: localkube-build
localkube-build: ## Compile the local Kubernetes, unless it is up to date. Needs no root.
	hack/localkube/localkube build

.PHONY: demo
demo: image localkube-build ## Start a local Kubernetes and show a 2 x 2 cluster at work. Needs root or sudo.
	hack/demo/run '$(IMAGE)' '$(IMAGE_ARCHIVE)'

.PHONY: demo-down
demo-down: ## Remove the demo's Kubernetes, with its pods and volumes.
	hack/localkube/localkube down

.PHONY: e2e
e2e: localkube-build ## Test a release for this machine, on a local Kubernetes of its own. Needs root or sudo.
	hack/dist v0.0.0-e2e localhost/colonnade false "linux/$$(go env GOHOSTARCH)"
	hack/e2e v0.0.0-e2e $(E2E_FLAGS)

# The image tool, with the Dockerfile's test, is a module of its own, which ./... does not reach.
.PHONY: test-image-tool
test: test-image-tool
test-image-tool:
	hack/test hack/image -timeout 20m ./...
