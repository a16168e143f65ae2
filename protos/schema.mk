# The schema's targets. Included by the Makefile, whose BIN and .venv stamps they use.

PROTOS := $(wildcard protos/unpop/v1/*.proto)
PROTOC := $(BIN)/python -m grpc_tools.protoc -Iprotos
GO_STUBS := examples/go/gen/.generated
TYPESCRIPT_STUBS := examples/typescript/gen/.generated
JAVA_STUBS := examples/java/target/.generated
MVN := mvn --batch-mode --quiet -Dstyle.color=never --file examples/java/pom.xml
FRESH := build/fresh

# $(call python-stubs,FOLDER)
define python-stubs
$(PROTOC) --python_out=$(1) --plugin=$(BIN)/protoc-gen-mypy --mypy_out=quiet:$(1) $(PROTOS)
$(PROTOC) --grpc_python_out=$(1) --plugin=$(BIN)/protoc-gen-mypy_grpc --mypy_grpc_out=quiet:$(1) \
	protos/unpop/v1/service.proto
endef

.PHONY: stubs python-stubs check-schema baseline

# Stubs for every language. Only Python's are committed, with the reference.
stubs: python-stubs $(GO_STUBS) $(TYPESCRIPT_STUBS) $(JAVA_STUBS)

python-stubs: .venv/.installed-lint
	$(call python-stubs,core)
	$(BIN)/buf build protos --output - | $(BIN)/python scripts/reference.py > docs/api.md

# The plugins are pinned as tools in go.mod.
$(GO_STUBS): $(PROTOS) examples/go/go.mod | .venv/.installed-lint
	go -C examples/go build -o $(CURDIR)/build/bin/ \
		google.golang.org/protobuf/cmd/protoc-gen-go google.golang.org/grpc/cmd/protoc-gen-go-grpc
	rm -rf $(@D)
	$(PROTOC) --plugin=build/bin/protoc-gen-go --go_out=module=unpop:examples/go \
		--plugin=build/bin/protoc-gen-go-grpc --go-grpc_out=module=unpop:examples/go $(PROTOS)
	@touch $@

examples/typescript/node_modules/.package-lock.json: examples/typescript/package-lock.json
	cd examples/typescript && npm ci --ignore-scripts --no-audit --no-fund

# npm has no common package of Google's error details, so those are generated too, from the .proto
# files that googleapis-common-protos installs.
$(TYPESCRIPT_STUBS): $(PROTOS) examples/typescript/node_modules/.package-lock.json | .venv/.installed-lint
	rm -rf $(@D) && mkdir $(@D)
	$(PROTOC) -I"$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')" \
		--plugin=examples/typescript/node_modules/.bin/protoc-gen-ts_proto --ts_proto_out=$(@D) \
		--ts_proto_opt=outputServices=grpc-js,forceLong=bigint,esModuleInterop=true,importSuffix=.js \
		$(PROTOS) google/rpc/status.proto google/rpc/error_details.proto
	@touch $@

# Maven fetches the protoc and the plugin that pom.xml pins.
$(JAVA_STUBS): $(PROTOS) examples/java/pom.xml
	$(MVN) generate-sources
	@touch $@

check-schema: .venv/.installed-lint
	$(BIN)/buf lint protos
	$(BIN)/buf format protos --diff --exit-code
	$(BIN)/buf breaking protos --against protos/baseline/schema.binpb
	rm -rf $(FRESH) && mkdir -p $(FRESH)
	$(call python-stubs,$(FRESH))
	@diff -r -x __init__.py -x __pycache__ $(FRESH)/unpop/v1 core/unpop/v1 \
		|| { echo "The Python stubs are stale: run make python-stubs"; exit 1; }
	@$(BIN)/buf build protos --output - | $(BIN)/python scripts/reference.py | diff - docs/api.md \
		|| { echo "docs/api.md is stale: run make python-stubs"; exit 1; }
	@$(BIN)/buf build protos --exclude-source-info --output - | cmp -s - protos/baseline/schema.binpb \
		|| { echo "The schema has grown: run make baseline, so that the additions are protected"; exit 1; }
	$(BIN)/python scripts/surface.py --check scripts/surface.txt

# Record the schema, the public Python names and the command's flags as what may no longer break.
# It accepts only additions.
baseline: .venv/.installed-lint
	test ! -e protos/baseline/schema.binpb || $(BIN)/buf breaking protos --against protos/baseline/schema.binpb
	mkdir -p protos/baseline
	$(BIN)/buf build protos --exclude-source-info --output protos/baseline/schema.binpb
	$(BIN)/python scripts/surface.py --write scripts/surface.txt
