# Builds the Go, TypeScript and Java examples and runs them against a real service.
# Needs go, node and npm, java and mvn. Included by the Makefile, after protos/schema.mk.

GRPCURL_VERSION := v1.9.4

.PHONY: interop example-programs

interop: example-programs build/bin/grpcurl .venv/.installed-test
	PATH="$(CURDIR)/build/bin:$$PATH" $(BIN)/python -m pytest examples/interop

example-programs: $(GO_STUBS) $(TYPESCRIPT_STUBS) $(JAVA_STUBS)
	go -C examples/go vet .
	go -C examples/go build -o $(CURDIR)/build/bin/go-example .
	cd examples/typescript && npm run --silent build
	$(MVN) compile

build/bin/grpcurl: examples/interop.mk
	GOBIN=$(CURDIR)/build/bin go install github.com/fullstorydev/grpcurl/cmd/grpcurl@$(GRPCURL_VERSION)
	@touch $@
