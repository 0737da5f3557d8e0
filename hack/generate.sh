#!/usr/bin/env bash
# Regenerates everything derived from the API types and the chart. Needs bin/controller-gen and bin/helm.
set -euo pipefail
cd "$(dirname "$0")/.."
export CGO_ENABLED=0

bin/controller-gen object crd paths=./api/... output:crd:dir=config/crd
cp config/crd/proviso.dev_validationrules.yaml charts/proviso/files/crd.yaml
for resource in namespacedvalidationrules validationexceptions; do
	cp "config/crd/proviso.dev_$resource.yaml" "charts/proviso/files/crd-$resource.yaml"
done
go run ./hack/chartdoc charts/proviso
go run ./hack/chartdoc charts/proviso-rules
go run ./hack/catalogue docs/catalogue.md
go run ./hack/jsonschema config/schema
manifests=$(hack/manifests.sh)
printf '%s\n' "$manifests" >config/webhook/manifests.yaml
go run ./hack/reference .
go generate ./...
