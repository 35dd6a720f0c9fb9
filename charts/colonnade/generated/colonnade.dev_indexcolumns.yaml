---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: indexcolumns.colonnade.dev
spec:
  group: colonnade.dev
  names:
    categories:
    - colonnade
    kind: IndexColumn
    listKind: IndexColumnList
    plural: indexcolumns
    singular: indexcolumn
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.slots
      name: Slots
      type: string
    - jsonPath: .status.master
      name: Master
      type: string
    - jsonPath: .status.backupsInStep
      name: Backups
      type: integer
    - jsonPath: .status.documents
      name: Documents
      type: integer
    - jsonPath: .status.term
      name: Term
      priority: 1
      type: integer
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
          IndexColumn is one column of an IndexCluster: a share of the documents and
          the rows that hold it. The operator writes it.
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
            description: Which column this is.
            properties:
              cluster:
                description: The name of the IndexCluster.
                type: string
              column:
                description: The column's number, from 0.
                format: int32
                maximum: 255
                minimum: 0
                type: integer
            required:
            - cluster
            - column
            type: object
            x-kubernetes-validations:
            - message: 'the operator writes this: change the IndexCluster'
              rule: self == oldSelf
          status:
            default:
              observedGeneration: -1
            description: The column as the operator last saw it.
            properties:
              backupsInStep:
                description: How many backups answer the master and follow its log.
                format: int32
                type: integer
              clusterGeneration:
                description: The generation of the IndexCluster that this status describes.
                format: int64
                type: integer
              clusterID:
                description: The cluster id that the column's volumes report. Absent
                  while they disagree.
                type: string
              clusterVersion:
                description: The cluster version that the column's volumes have. It
                  is the last that was seen while no row answers.
                format: int32
                type: integer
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
              documents:
                description: The documents in the column, over all collections.
                format: int64
                type: integer
              empty:
                description: True while every member answers and has an empty volume.
                type: boolean
              formed:
                description: |-
                  True once the column has been seen with all its members. From then on it
                  may hold documents, and the operator never founds it again.
                type: boolean
              founding:
                description: The founding that the operator has decided on. Absent
                  if the column was adopted from kept volumes.
                properties:
                  clusterID:
                    description: The id of the cluster that the column is founded
                      in.
                    type: string
                  memberID:
                    description: The member id of row 0's empty volume.
                    type: string
                required:
                - clusterID
                - memberID
                type: object
              lastEvents:
                description: The last event of each indexer that has become a Kubernetes
                  event.
                items:
                  description: EventMark identifies one event of an indexer.
                  properties:
                    name:
                      description: The indexer's pod.
                      type: string
                    number:
                      description: The event's number in that run.
                      format: int64
                      type: integer
                    run:
                      description: The random id of the indexer's process.
                      type: string
                  required:
                  - name
                  - number
                  - run
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              layout:
                description: How far the column has come with its cluster's layout.
                properties:
                  columns:
                    description: How many columns are in the plan that the column's
                      volumes hold.
                    format: int32
                    type: integer
                  planned:
                    description: True while the master follows the plan that the spec
                      and that revision call for.
                    type: boolean
                  retiring:
                    description: How many of those are retiring.
                    format: int32
                    type: integer
                  revision:
                    description: The revision of the cluster's status.layout that
                      this status describes.
                    format: int64
                    type: integer
                  settled:
                    description: True while it also has exactly the slots that this
                      plan gives it.
                    type: boolean
                  slots:
                    description: How many slots the column owns.
                    format: int32
                    type: integer
                  slotsToGive:
                    description: How many slots it has yet to give to other columns.
                    format: int32
                    type: integer
                  slotsToTake:
                    description: How many slots it has yet to take from other columns.
                    format: int32
                    type: integer
                type: object
              master:
                description: The row that indexes. Absent while no row answers as
                  master.
                type: string
              members:
                description: The column's Raft group, as its last master listed it.
                items:
                  description: Member is one member of a column's Raft group.
                  properties:
                    inStep:
                      description: True while the member answers the master and follows
                        its log.
                      type: boolean
                    memberID:
                      description: The random id of its volume. A wiped volume comes
                        back with another.
                      type: string
                    name:
                      description: The member's pod.
                      type: string
                    voter:
                      description: False while the member is catching up for the first
                        time.
                      type: boolean
                    witness:
                      description: True for the witness.
                      type: boolean
                  required:
                  - inStep
                  - memberID
                  - name
                  - voter
                  type: object
                type: array
                x-kubernetes-list-type: atomic
              move:
                description: The move of slots that the column takes part in.
                type: string
              observedGeneration:
                description: The generation of the spec that this status describes.
                format: int64
                type: integer
              outdatedPods:
                description: How many of its pods have yet to restart from the present
                  template.
                format: int32
                type: integer
              restartBlockedBy:
                description: The rule that holds up the next restart, and why.
                type: string
              slots:
                description: The hash slots that the column owns, out of 0-1023.
                type: string
              stale:
                description: True when no row answers, so that documents and slots
                  are the last that were seen.
                type: boolean
              suspended:
                description: True while indexing is suspended, by the spec or by a
                  call.
                type: boolean
              term:
                description: The Raft term of the last master. It grows with each
                  election.
                format: int64
                type: integer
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
    served: true
    storage: true
    subresources:
      status: {}
