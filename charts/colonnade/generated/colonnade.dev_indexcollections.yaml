---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: indexcollections.colonnade.dev
spec:
  group: colonnade.dev
  names:
    categories:
    - colonnade
    kind: IndexCollection
    listKind: IndexCollectionList
    plural: indexcollections
    singular: indexcollection
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.cluster
      name: Cluster
      type: string
    - jsonPath: .status.state
      name: State
      type: string
    - jsonPath: .status.documents
      name: Documents
      type: integer
    - jsonPath: .spec.deletionPolicy
      name: On deletion
      priority: 1
      type: string
    - jsonPath: .status.contentIndex.states
      name: Flags
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Status
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: |-
          IndexCollection declares a collection of an IndexCluster. Deleting it keeps
          the documents, unless its deletionPolicy says otherwise.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            description: The collection that is wanted.
            properties:
              cluster:
                description: The name of an IndexCluster in the same namespace. It
                  cannot be changed.
                maxLength: 40
                pattern: ^[a-z][-a-z0-9]*$
                type: string
                x-kubernetes-validations:
                - message: cluster cannot be changed
                  rule: self == oldSelf
              deletionPolicy:
                default: Retain
                description: |-
                  What deleting this resource does: Retain keeps the collection as it is, and
                  Delete deletes it with all its documents.
                enum:
                - Retain
                - Delete
                type: string
              fields:
                description: |-
                  Fields whose types are not to be inferred from documents. A change to a field
                  rebuilds the index in the background. A field stays in the collection when it is taken off this list.
                items:
                  description: Field is one field or sub-field of a collection.
                  properties:
                    analyzer:
                      description: How a text is split into words. The default is
                        the language's analyzer, or else standard.
                      enum:
                      - standard
                      - simple
                      - whitespace
                      - keyword
                      - arabic
                      - danish
                      - dutch
                      - english
                      - finnish
                      - french
                      - german
                      - hungarian
                      - irish
                      - italian
                      - norwegian
                      - portuguese
                      - romanian
                      - russian
                      - spanish
                      - swedish
                      - tamil
                      - turkish
                      type: string
                    format:
                      description: |-
                        The formats of a date: names such as epoch_millis and patterns such as
                        dd/MM/yyyy, with two bars between them. The default is ISO 8601.
                      maxLength: 512
                      type: string
                    language:
                      description: The language of a text.
                      enum:
                      - ar
                      - da
                      - de
                      - en
                      - es
                      - fi
                      - fr
                      - ga
                      - hu
                      - it
                      - nl
                      - "no"
                      - pt
                      - ro
                      - ru
                      - sv
                      - ta
                      - tr
                      type: string
                    name:
                      description: The field's name. Nested fields are named with
                        dots.
                      maxLength: 255
                      minLength: 1
                      type: string
                      x-kubernetes-validations:
                      - message: id names the document, and cannot be declared
                        rule: self != 'id'
                    parent:
                      description: |-
                        Makes this a sub-field, which indexes the values of that field in a second way.
                        Its name is the parent's, a dot and one more part, as in title.keyword.
                      maxLength: 255
                      type: string
                    type:
                      description: Text is split into words, and a keyword is one
                        term, kept as it is.
                      enum:
                      - text
                      - keyword
                      - integer
                      - float
                      - boolean
                      - date
                      - path
                      type: string
                  required:
                  - name
                  - type
                  type: object
                maxItems: 1000
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              locations:
                description: |-
                  Directories whose files are indexed and kept up to date. They must not
                  overlap. One that is taken off this list loses its files' documents.
                items:
                  description: Location is a directory whose files are the documents
                    of a collection.
                  properties:
                    exclude:
                      description: Patterns of files and directories to leave out.
                      items:
                        maxLength: 256
                        minLength: 1
                        type: string
                      maxItems: 64
                      type: array
                      x-kubernetes-list-type: atomic
                    include:
                      description: Patterns such as *.pdf or reports/**/*.docx. The
                        default is all files.
                      items:
                        maxLength: 256
                        minLength: 1
                        type: string
                      maxItems: 64
                      type: array
                      x-kubernetes-list-type: atomic
                    path:
                      description: A directory within the volume. The default is all
                        of it.
                      maxLength: 400
                      type: string
                      x-kubernetes-validations:
                      - message: must stay within the volume, and so cannot hold ..
                        rule: '!(''/'' + self + ''/'').contains(''/../'')'
                    rescanInterval:
                      description: The pause between scans, as in 90s or 1h30m. The
                        default is an hour where changes are notified, and else a
                        minute.
                      maxLength: 18
                      type: string
                      x-kubernetes-validations:
                      - message: must be from 1s to 8760h, in whole hours, minutes
                          and seconds
                        rule: self.matches('^([0-9]{1,5}[hms]){1,3}$') && duration(self)
                          >= duration('1s') && duration(self) <= duration('8760h')
                    volume:
                      description: The name of one of the IndexCluster's spec.files.volumes.
                      maxLength: 40
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      type: string
                  required:
                  - volume
                  type: object
                maxItems: 64
                type: array
                x-kubernetes-list-type: atomic
              name:
                description: The collection's name in the cluster. The default is
                  this resource's name. It cannot be changed.
                maxLength: 63
                pattern: ^[A-Za-z0-9][A-Za-z0-9._-]*$
                type: string
              state:
                default: Writable
                description: |-
                  What the collection allows. ReadOnly refuses feeds and deletions, NoQuery
                  refuses searches, and Stopped refuses all these, reads by id and forced merges.
                enum:
                - Writable
                - ReadOnly
                - NoQuery
                - Stopped
                type: string
            required:
            - cluster
            type: object
            x-kubernetes-validations:
            - message: name cannot be changed
              rule: 'has(self.name) ? has(oldSelf.name) && self.name == oldSelf.name
                : !has(oldSelf.name)'
          status:
            default:
              observedGeneration: -1
            description: The collection as the operator last saw it.
            properties:
              clusterID:
                description: The id of the cluster that took this declaration. Without
                  it, deleting the resource deletes no documents.
                type: string
              conditions:
                description: |-
                  Ready: all is as the spec says and nothing is wrong. Reconciling: it may
                  become so by itself. Stalled: a person has to act. Available, on clusters
                  and columns: every column concerned is formed and has a master. Suspended, on
                  clusters, columns and rows: indexing is suspended in a column concerned.
                  Hibernated, on clusters and columns: spec.hibernate has stopped all pods.
                items:
                  description: Condition contains details for one aspect of the current
                    state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: |-
                        lastTransitionTime is the last time the condition transitioned from one status to another.
                        This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: |-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      description: |-
                        observedGeneration represents the .metadata.generation that the condition was set based upon.
                        For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                        with respect to the current state of the instance.
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      description: |-
                        reason contains a programmatic identifier indicating the reason for the condition's last transition.
                        Producers of specific condition types may define expected values and meanings for this field,
                        and whether the values are considered a guaranteed API.
                        The value should be a CamelCase string.
                        This field may not be empty.
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                maxItems: 16
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              contentIndex:
                description: The collection's CI state (MS-MCIS 2.2.3.1), over all
                  columns.
                properties:
                  cDocuments:
                    description: Changes that wait to be indexed.
                    format: int64
                    type: integer
                  cFilteredDocuments:
                    description: Documents indexed since the process started.
                    format: int64
                    type: integer
                  cFreshTest:
                    description: Live documents outside the master index.
                    format: int64
                    type: integer
                  cPendingScans:
                    description: Directory scans that wait.
                    format: int64
                    type: integer
                  cPersistentIndex:
                    description: Shadow and master indexes.
                    format: int64
                    type: integer
                  cQueries:
                    description: Queries that are running.
                    format: int64
                    type: integer
                  cSecQDocuments:
                    description: Documents whose indexing failed and will be tried
                      again.
                    format: int64
                    type: integer
                  cTotalDocuments:
                    description: Documents in the store.
                    format: int64
                    type: integer
                  cUniqueKeys:
                    description: About how many distinct terms there are.
                    format: int64
                    type: integer
                  cWordList:
                    description: Word lists.
                    format: int64
                    type: integer
                  cbStruct:
                    description: 'The size of the state on the wire: always 60.'
                    format: int64
                    type: integer
                  dwIndexSize:
                    description: Megabytes of index, without the property cache.
                    format: int64
                    type: integer
                  dwMergeProgress:
                    description: Percent done of the running master merge.
                    format: int64
                    type: integer
                  dwPropCacheSize:
                    description: Megabytes of property cache.
                    format: int64
                    type: integer
                  eState:
                    description: The CI_STATE flags.
                    format: int64
                    type: integer
                  states:
                    description: The flags of eState by name, without CI_STATE_.
                    items:
                      type: string
                    type: array
                    x-kubernetes-list-type: atomic
                required:
                - cDocuments
                - cFilteredDocuments
                - cFreshTest
                - cPendingScans
                - cPersistentIndex
                - cQueries
                - cSecQDocuments
                - cTotalDocuments
                - cUniqueKeys
                - cWordList
                - cbStruct
                - dwIndexSize
                - dwMergeProgress
                - dwPropCacheSize
                - eState
                type: object
              documents:
                description: The documents in all columns.
                format: int64
                type: integer
              fields:
                description: All fields, the inferred ones too.
                items:
                  description: FieldStatus is a field that a collection has, whether
                    declared or inferred.
                  properties:
                    analyzer:
                      description: The analyzer of a text. Absent for the standard
                        one.
                      type: string
                    format:
                      description: The formats of a date.
                      type: string
                    language:
                      description: The language of a text.
                      type: string
                    name:
                      description: The field's name.
                      type: string
                    parent:
                      description: The field whose values a sub-field indexes.
                      type: string
                    type:
                      description: The field's type.
                      type: string
                  required:
                  - name
                  - type
                  type: object
                type: array
                x-kubernetes-list-type: atomic
              files:
                description: How the locations fare. Absent if there are none.
                properties:
                  bad:
                    description: The files whose content is missing or cut short.
                    format: int64
                    type: integer
                  indexed:
                    description: The documents that were made from files.
                    format: int64
                    type: integer
                  locations:
                    description: The locations that are in force.
                    items:
                      description: LocationStatus is how a location fares in the column
                        where it fares worst.
                      properties:
                        path:
                          description: Where rows see the directory.
                          type: string
                        polled:
                          description: Why some changes are found only by periodic
                            scans.
                          type: string
                        problem:
                          description: Why it cannot be scanned. Its documents are
                            kept meanwhile.
                          type: string
                      required:
                      - path
                      type: object
                    type: array
                    x-kubernetes-list-type: atomic
                  problems:
                    description: The first 20 files and directories that could not
                      be read, by path.
                    items:
                      description: PathProblem is a file or directory that could not
                        be read.
                      properties:
                        path:
                          description: Where rows see it.
                          type: string
                        reason:
                          description: What went wrong.
                          type: string
                      required:
                      - path
                      - reason
                      type: object
                    type: array
                    x-kubernetes-list-type: atomic
                  scanning:
                    description: True while a scan is due or under way.
                    type: boolean
                  waiting:
                    description: The files that wait to be read or removed.
                    format: int64
                    type: integer
                type: object
              misfits:
                description: The first 20 fields with stored values that do not fit
                  them.
                items:
                  description: Misfit counts the stored values that do not fit a field.
                    They are left out of that field only.
                  properties:
                    field:
                      description: The field's name.
                      type: string
                    id:
                      description: A document with such a value.
                      type: string
                    reason:
                      description: What is wrong with its value.
                      type: string
                    values:
                      description: How many values do not fit it.
                      format: int64
                      type: integer
                  required:
                  - field
                  - id
                  - values
                  type: object
                type: array
                x-kubernetes-list-type: atomic
              observedGeneration:
                description: The generation of the spec that this status describes.
                format: int64
                type: integer
              rebuild:
                description: The rebuild that a changed field, or an upgrade, has
                  started. Absent if none runs.
                properties:
                  fields:
                    description: The definitions that searches will use once it is
                      done.
                    items:
                      description: FieldStatus is a field that a collection has, whether
                        declared or inferred.
                      properties:
                        analyzer:
                          description: The analyzer of a text. Absent for the standard
                            one.
                          type: string
                        format:
                          description: The formats of a date.
                          type: string
                        language:
                          description: The language of a text.
                          type: string
                        name:
                          description: The field's name.
                          type: string
                        parent:
                          description: The field whose values a sub-field indexes.
                          type: string
                        type:
                          description: The field's type.
                          type: string
                      required:
                      - name
                      - type
                      type: object
                    type: array
                    x-kubernetes-list-type: atomic
                  progress:
                    description: In percent, of the slowest column.
                    format: int32
                    type: integer
                  waiting:
                    description: Why it cannot go on.
                    type: string
                required:
                - progress
                type: object
              stale:
                description: True when the cluster does not answer, so that the other
                  fields are the last that were seen.
                type: boolean
              state:
                description: The state that is in force.
                type: string
              troubles:
                description: What is wrong, worst first. At most 16 troubles are listed.
                items:
                  description: Trouble is one thing that is wrong.
                  properties:
                    message:
                      description: What is wrong and where, and the remedy if there
                        is one.
                      type: string
                    reason:
                      description: The kind of trouble, as one word in CamelCase.
                      type: string
                  required:
                  - message
                  - reason
                  type: object
                maxItems: 16
                type: array
                x-kubernetes-list-type: atomic
            type: object
        required:
        - spec
        type: object
        x-kubernetes-validations:
        - message: 'a collection''s name may have at most 63 characters: shorten the
            name, or set spec.name'
          rule: has(self.spec.name) || size(self.metadata.name) <= 63
    served: true
    storage: true
    subresources:
      status: {}
