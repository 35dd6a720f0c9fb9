version: "2"

run:
  build-tags: [e2e, integration]
  allow-serial-runners: true

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/colonnade-search/colonnade]

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - misspell
    - nilnesserr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  exclusions:
    generated: strict
    rules:
      - {path: _test\.go, linters: [bodyclose]}
  settings:
    errcheck:
      # A message that cannot reach the terminal has nowhere else to go.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    misspell:
      ignore-rules: [frequence] # As MS-FSIADM spells it.
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      rules:
        no-kubernetes:
          files: ["**/indexer/*.go", "**/indexer/internal/**", "**/client/*.go", "**/internal/{filter,console,tokenfile}/*.go"]
          list-mode: lax
          allow: [github.com/colonnade-search/colonnade/internal/filter$, github.com/colonnade-search/colonnade/internal/console$, github.com/colonnade-search/colonnade/internal/tokenfile$]
          deny:
            - {pkg: k8s.io, desc: &standalone "an indexer and its client run without Kubernetes"}
            - {pkg: sigs.k8s.io, desc: *standalone}
            - {pkg: github.com/colonnade-search/colonnade/api, desc: *standalone}
            - {pkg: github.com/colonnade-search/colonnade/controllers, desc: *standalone}
            - {pkg: github.com/colonnade-search/colonnade/internal, desc: *standalone}
        only-through-client:
          files:
            - $all
            - "!$test"
            - "!**/indexer/*.go"
            - "!**/indexer/internal/**"
            - "!**/internal/cli/{serve,indexer,repair}.go"
            - "!**/hack/reference/api.go"
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer, desc: "reach an indexer through the package client"}]

        # The layers under indexer/internal, in the order of ARCHITECTURE.md. A package imports only what comes before it.
        # A new package imports none of the others until it has a place here.
        placed:
          files: ["**/indexer/internal/**", "!**/indexer/internal/{base,engine,rights,translate,column,transport,cluster,crawl,backup,frontend}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal, desc: &unplaced "give this package a place in .golangci.yml"}]
        before-engine:
          files: ["**/indexer/internal/base/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine, desc: &order "ARCHITECTURE.md gives the order of the packages"}]
        before-rights:
          files: ["**/indexer/internal/{base,engine}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/rights, desc: *order}]
        before-translate:
          files: ["**/indexer/internal/{base,engine,rights}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/translate, desc: *order}]
        before-column:
          files: ["**/indexer/internal/{base,engine,rights,translate}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/column, desc: *order}]
        before-transport:
          files: ["**/indexer/internal/{base,engine,rights,translate,column}/**", "!$test"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/transport, desc: *order}]
        before-cluster:
          files: ["**/indexer/internal/{base,engine,rights,translate,column,transport}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/cluster, desc: *order}]
        before-crawl:
          files: ["**/indexer/internal/{base,engine,rights,translate,column,transport,cluster}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/crawl, desc: *order}]
        before-backup:
          files: ["**/indexer/internal/{base,engine,rights,translate,column,transport,cluster,crawl}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/backup, desc: *order}]
        before-frontend:
          files: ["**/indexer/internal/{base,engine,rights,translate,column,transport,cluster,crawl,backup}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/frontend, desc: *order}]

        # The engine is one collection on one machine.
        engine-alone:
          files: ["**/indexer/internal/{base,engine}/**"]
          deny:
            - {pkg: github.com/colonnade-search/colonnade/client, desc: "a frontend turns wire types into the engine's own"}
            - {pkg: net/http, desc: "the engine knows no network"}
            - {pkg: go.etcd.io/raft, desc: "the engine knows no Raft"}
        engine-calls-nobody:
          files: ["**/indexer/internal/engine/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/base/rpc, desc: "the engine knows no network"}]
        engine-placed:
          files: ["**/indexer/internal/engine/**", "!**/indexer/internal/engine/{mapping,analysis,pattern,document,query,codec,segment,search,collect,present,store,operation,catalog}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal, desc: *unplaced}]
        before-engine-analysis:
          files: ["**/indexer/internal/engine/mapping/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/analysis, desc: *order}]
        before-engine-pattern:
          files: ["**/indexer/internal/engine/{mapping,analysis}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/pattern, desc: *order}]
        before-engine-document:
          files: ["**/indexer/internal/engine/{mapping,analysis,pattern}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/document, desc: *order}]
        before-engine-query:
          files: ["**/indexer/internal/engine/{mapping,analysis,pattern,document}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/query, desc: *order}]
        before-engine-codec:
          files: ["**/indexer/internal/engine/{mapping,analysis,pattern,document,query}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/codec, desc: *order}]
        before-engine-segment:
          files: ["**/indexer/internal/engine/{mapping,analysis,pattern,document,query,codec}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/segment, desc: *order}]
        before-engine-search:
          files: ["**/indexer/internal/engine/{mapping,analysis,pattern,document,query,codec,segment}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/search, desc: *order}]
        before-engine-collect:
          files: ["**/indexer/internal/engine/{mapping,analysis,pattern,document,query,codec,segment,search}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/collect, desc: *order}]
        before-engine-present:
          files: ["**/indexer/internal/engine/{mapping,analysis,pattern,document,query,codec,segment,search,collect}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/present, desc: *order}]
        before-engine-store:
          files: ["**/indexer/internal/engine/{mapping,analysis,pattern,document,query,codec,segment,search,collect,present}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/store, desc: *order}]
        before-engine-operation:
          files: ["**/indexer/internal/engine/{mapping,analysis,pattern,document,query,codec,segment,search,collect,present,store}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/operation, desc: *order}]
        before-engine-catalog:
          files: ["**/indexer/internal/engine/{mapping,analysis,pattern,document,query,codec,segment,search,collect,present,store,operation}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/catalog, desc: *order}]

        # The structures of a segment.
        engine-codec-placed:
          files: ["**/indexer/internal/engine/codec/**", "!**/indexer/internal/engine/codec/{stream,values,norms,dictionary,postings}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal, desc: *unplaced}]
        before-engine-codec-values:
          files: ["**/indexer/internal/engine/codec/stream/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/codec/values, desc: *order}]
        before-engine-codec-norms:
          files: ["**/indexer/internal/engine/codec/{stream,values}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/codec/norms, desc: *order}]
        before-engine-codec-dictionary:
          files: ["**/indexer/internal/engine/codec/{stream,values,norms}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary, desc: *order}]
        before-engine-codec-postings:
          files: ["**/indexer/internal/engine/codec/{stream,values,norms,dictionary}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/engine/codec/postings, desc: *order}]

        # The parts of a column. The package column itself assembles them, and so comes last.
        column-placed:
          files: ["**/indexer/internal/column/**", "!**/indexer/internal/column/{feed,state,consensus,volume,replica,membership,replication,move,repair,rowset}/**", "!**/indexer/internal/column/*.go"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal, desc: *unplaced}]
        before-column-state:
          files: ["**/indexer/internal/column/feed/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/column/state, desc: *order}]
        before-column-consensus:
          files: ["**/indexer/internal/column/{feed,state}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/column/consensus, desc: *order}]
        before-column-volume:
          files: ["**/indexer/internal/column/{feed,state,consensus}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/column/volume, desc: *order}]
        before-column-replica:
          files: ["**/indexer/internal/column/{feed,state,consensus,volume}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/column/replica, desc: *order}]
        before-column-membership:
          files: ["**/indexer/internal/column/{feed,state,consensus,volume,replica}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/column/membership, desc: *order}]
        before-column-replication:
          files: ["**/indexer/internal/column/{feed,state,consensus,volume,replica,membership}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/column/replication, desc: *order}]
        before-column-move:
          files: ["**/indexer/internal/column/{feed,state,consensus,volume,replica,membership,replication}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/column/move, desc: *order}]
        before-column-repair:
          files: ["**/indexer/internal/column/{feed,state,consensus,volume,replica,membership,replication,move}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/column/repair, desc: *order}]
        before-column-rowset:
          files: ["**/indexer/internal/column/{feed,state,consensus,volume,replica,membership,replication,move,repair}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/column/rowset, desc: *order}]
        before-column-itself:
          files: ["**/indexer/internal/column/*/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/column$, desc: *order}]
        state-without-io:
          files: ["**/indexer/internal/column/state/*.go", "!$test"]
          deny:
            - {pkg: os, desc: &pure "the replicated state does no I/O"}
            - {pkg: net/http, desc: *pure}
            - {pkg: github.com/colonnade-search/colonnade/indexer/internal/base/disk, desc: *pure}
