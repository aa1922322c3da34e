openapi: 3.1.0
info:
  title: tensor-topics
  description: Topic models for counts with two indexes. Modes are numbered 1, 2, 3, and mode 3 holds the tokens. A cell is one (mode 1, mode 2) pair; a cell without counts is missing, not zero.
  license:
    name: MIT OR Apache-2.0
    identifier: MIT OR Apache-2.0
  version: 0.1.0
paths:
  /healthz:
    get:
      tags:
      - server
      summary: Whether the process is alive
      operationId: get_health
      responses:
        '200':
          description: Alive
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /metrics:
    get:
      tags:
      - server
      summary: Figures for Prometheus
      description: Any key may read them, since they name no owner, tensor or job.
      operationId: get_metrics
      responses:
        '200':
          description: The metrics
          content:
            application/openmetrics-text:
              schema:
                type: string
            text/plain:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /openapi.yaml:
    get:
      tags:
      - server
      summary: This document
      operationId: get_openapi
      responses:
        '200':
          description: The OpenAPI document
          content:
            application/yaml:
              schema:
                type: string
            text/plain:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /readyz:
    get:
      tags:
      - server
      summary: Whether the server can take requests
      operationId: get_readiness
      responses:
        '200':
          description: Ready
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/imports:
    post:
      tags:
      - jobs
      summary: Import a saved result
      description: |-
        Takes the archive of a fit, an ordination or an outcome, from any server and any release. It is
        stored as a job that has succeeded, with its tensor, and a fit with its analyses. In place of an
        archive, repeat `result` for the `.json` and `.npz` files of a folder, each named by its path
        within that. A slash there can be written `%2F`.
      operationId: import_result
      parameters:
      - name: Idempotency-Key
        in: header
        description: The same request with the same key gets what the first one made, for as long as that exists.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/ImportForm'
            encoding: {}
        required: true
      responses:
        '201':
          description: The job, now durable
          headers:
            Location:
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs:
    get:
      tags:
      - jobs
      summary: List jobs, newest first
      operationId: list_jobs
      parameters:
      - name: status
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/Status'
      - name: tensor_id
        in: query
        required: false
        schema:
          type: string
          format: uuid
      - name: fit_id
        in: query
        description: Only the analyses of this fit.
        required: false
        schema:
          type: string
          format: uuid
      - name: kind
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/Kind'
      - name: cursor
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: The most items on the page.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 1
      responses:
        '200':
          description: 100 jobs by default, and at most 1,000
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_Job'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
    post:
      tags:
      - jobs
      summary: Submit a job
      description: |-
        A form can carry an upload's files and options beside the job's fields. The tensor and the job
        are then stored together or not at all, and the job's warnings include the upload's.
      operationId: submit_job
      parameters:
      - name: Prefer
        in: header
        description: '`wait=N` holds the answer up to N seconds, at most 3,600, for the job to end.'
        required: false
        schema:
          type: string
        example: wait=60
      - name: Idempotency-Key
        in: header
        description: The same request with the same key gets what the first one made, for as long as that exists.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/JobForm'
            encoding:
              mode1:
                style: form
                explode: true
              mode2:
                style: form
                explode: true
              where:
                style: form
                explode: true
              drop_tokens:
                style: form
                explode: true
              keep:
                style: form
                explode: true
              mode2_order:
                style: form
                explode: true
              ignore:
                style: form
                explode: true
          application/json:
            schema:
              $ref: '#/components/schemas/JobBody'
        required: true
      responses:
        '200':
          description: 'The job ended within the wait, in any of three ways: see `status`'
          headers:
            Location:
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        '202':
          description: The job, now durable
          headers:
            Location:
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - jobs
      summary: Describe a job
      operationId: get_job
      parameters:
      - name: Prefer
        in: header
        description: '`wait=N` holds the answer up to N seconds, at most 3,600, for the job to end.'
        required: false
        schema:
          type: string
        example: wait=60
      responses:
        '200':
          description: The job
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
    delete:
      tags:
      - jobs
      summary: Delete a job and its result
      description: |-
        A job that has not ended is stopped. A fit is refused with 409 while an analysis of it is queued
        or running.
      operationId: delete_job
      responses:
        '204':
          description: Deleted
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
    patch:
      tags:
      - jobs
      summary: Share a job with the lab, or name its topics and groups
      description: |-
        Once it is shared, others can read its results and the description of its tensor, labels
        included, but not the covariates, or anything of a single cell's counts. Names appear beside the numbers, in the fit and in
        its analyses.
      operationId: share_job
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/JobChange'
        required: true
      responses:
        '200':
          description: The job
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/archive.zip:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - exports
      summary: Everything about a result, as a zip file
      description: |-
        It has every table and figure, the report, and a manifest that is enough to repeat the job. That
        of a fit also has its model, its analyses and, if you may read the tensor, its data.
      operationId: get_archive
      parameters:
      - name: counts
        in: query
        description: |-
          False leaves out the counts, the metadata and all that tells of single cells, for an archive
          that is to be published.
        required: false
        schema:
          type: boolean
      responses:
        '200':
          description: The archive
          content:
            application/zip:
              schema:
                $ref: '#/components/schemas/RawFile'
            application/octet-stream:
              schema:
                $ref: '#/components/schemas/RawFile'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/cancel:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    post:
      tags:
      - jobs
      summary: Cancel a job
      description: Refused with 409 if it has already succeeded or failed.
      operationId: cancel_job
      responses:
        '200':
          description: The job, cancelled
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/cells:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - results
      summary: The observed cells, with their topic mixtures
      description: This takes the right to read the tensor. `/predictions/cells` has the mixtures without it.
      operationId: get_cells
      parameters:
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: The most items on the page.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 1
      responses:
        '200':
          description: 'In label order: 10,000 cells by default, and at most 100,000'
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Page_FittedCell'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/core:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - results
      summary: The core
      operationId: get_core
      parameters:
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: G
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Core'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/events:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - jobs
      summary: Follow a job
      description: |-
        Server-sent events, each with the whole job as its data: `progress` at once and on every change,
        then one `done`.
      operationId: watch_job
      responses:
        '200':
          description: Events until the job ends
          content:
            text/event-stream:
              schema:
                type: object
        '204':
          description: '`Last-Event-ID` is `done`, so there is nothing more'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/factors:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - results
      summary: The three factors
      operationId: get_factors
      parameters:
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: The most items on the page.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 1
      responses:
        '200':
          description: A1, A2 and A3, whole unless there is a `limit`
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Factors'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/factors/{mode}:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    - name: mode
      in: path
      required: true
      schema:
        type: integer
        maximum: 3
        minimum: 1
    get:
      tags:
      - results
      summary: One factor
      operationId: get_factor
      parameters:
      - name: part
        in: query
        description: 'With ranks by part: the name of one of the mode''s columns, for its own groups.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: The most items on the page.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 1
      responses:
        '200':
          description: The factor, whole unless there is a `limit`
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Factor'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/figures/{figure}:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    - name: figure
      in: path
      required: true
      schema:
        type: string
        enum:
        - topics.svg
        - mixtures.svg
        - core.svg
        - mode1.svg
        - mode2.svg
        - residuals.svg
        - convergence.svg
        - scree.svg
        - topic_search.svg
        - rank_search.svg
        - stability.svg
        - intervals.svg
        - alignment.svg
        - associations.svg
        - comparison.svg
        - predictors.svg
        - ordination.svg
        - token_loadings.svg
        - time_loadings.svg
        - support.svg
        - overall.svg
        - resolution.svg
        - courses.svg
        - topic_map.svg
        - typical_cells.svg
        - odd_cells.svg
        - token.svg
        - token_topics.svg
        - subject.svg
        - neighbours.svg
        - performance.svg
        - curves.svg
        - held_out.svg
        - topic_reasons.svg
        - token_reasons.svg
        - stretches.svg
        - given_topics.svg
        - sample_scores.svg
        - replication.svg
        - topics.png
        - mixtures.png
        - core.png
        - mode1.png
        - mode2.png
        - residuals.png
        - convergence.png
        - scree.png
        - topic_search.png
        - rank_search.png
        - stability.png
        - intervals.png
        - alignment.png
        - associations.png
        - comparison.png
        - predictors.png
        - ordination.png
        - token_loadings.png
        - time_loadings.png
        - support.png
        - overall.png
        - resolution.png
        - courses.png
        - topic_map.png
        - typical_cells.png
        - odd_cells.png
        - token.png
        - token_topics.png
        - subject.png
        - neighbours.png
        - performance.png
        - curves.png
        - held_out.png
        - topic_reasons.png
        - token_reasons.png
        - stretches.png
        - given_topics.png
        - sample_scores.png
        - replication.png
        - topics.pdf
        - mixtures.pdf
        - core.pdf
        - mode1.pdf
        - mode2.pdf
        - residuals.pdf
        - convergence.pdf
        - scree.pdf
        - topic_search.pdf
        - rank_search.pdf
        - stability.pdf
        - intervals.pdf
        - alignment.pdf
        - associations.pdf
        - comparison.pdf
        - predictors.pdf
        - ordination.pdf
        - token_loadings.pdf
        - time_loadings.pdf
        - support.pdf
        - overall.pdf
        - resolution.pdf
        - courses.pdf
        - topic_map.pdf
        - typical_cells.pdf
        - odd_cells.pdf
        - token.pdf
        - token_topics.pdf
        - subject.pdf
        - neighbours.pdf
        - performance.pdf
        - curves.pdf
        - held_out.pdf
        - topic_reasons.pdf
        - token_reasons.pdf
        - stretches.pdf
        - given_topics.pdf
        - sample_scores.pdf
        - replication.pdf
        - topics.csv
        - mixtures.csv
        - core.csv
        - mode1.csv
        - mode2.csv
        - residuals.csv
        - convergence.csv
        - scree.csv
        - topic_search.csv
        - rank_search.csv
        - stability.csv
        - intervals.csv
        - alignment.csv
        - associations.csv
        - comparison.csv
        - predictors.csv
        - ordination.csv
        - token_loadings.csv
        - time_loadings.csv
        - support.csv
        - overall.csv
        - resolution.csv
        - courses.csv
        - topic_map.csv
        - typical_cells.csv
        - odd_cells.csv
        - token.csv
        - token_topics.csv
        - subject.csv
        - neighbours.csv
        - performance.csv
        - curves.csv
        - held_out.csv
        - topic_reasons.csv
        - token_reasons.csv
        - stretches.csv
        - given_topics.csv
        - sample_scores.csv
        - replication.csv
        - topics.json
        - mixtures.json
        - core.json
        - mode1.json
        - mode2.json
        - residuals.json
        - convergence.json
        - scree.json
        - topic_search.json
        - rank_search.json
        - stability.json
        - intervals.json
        - alignment.json
        - associations.json
        - comparison.json
        - predictors.json
        - ordination.json
        - token_loadings.json
        - time_loadings.json
        - support.json
        - overall.json
        - resolution.json
        - courses.json
        - topic_map.json
        - typical_cells.json
        - odd_cells.json
        - token.json
        - token_topics.json
        - subject.json
        - neighbours.json
        - performance.json
        - curves.json
        - held_out.json
        - topic_reasons.json
        - token_reasons.json
        - stretches.json
        - given_topics.json
        - sample_scores.json
        - replication.json
    get:
      tags:
      - figures
      summary: A figure of a result, or its table
      description: |-
        `/result` lists those that a job has. A fit also has `token` and `token_topics`, which need
        `token`, and `subject` and `neighbours`, which need `mode1`. End the name in `.svg`, `.png` or
        `.pdf` for the picture, and in `.csv` or `.json` for its numbers as flat rows.
      operationId: get_figure
      parameters:
      - name: mode1
        in: query
        description: |-
          One label of mode 1: for `subject` and `neighbours`, and in place of the mean of all for
          `mixtures` and `token`.
        required: false
        schema:
          type: string
      - name: covariate
        in: query
        description: |-
          For `courses`, `token`, `mode1` and `ordination`: a column of the metadata or a part of a
          mode, to split or colour by. This takes the right to read the tensor.
        required: false
        schema:
          type: string
      - name: x
        in: query
        description: 'For `ordination`: the number of the component across. The default is 1.'
        required: false
        schema:
          type: integer
          format: int32
          minimum: 1
      - name: y
        in: query
        description: The same for the one up. The default is 2.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 1
      - name: token
        in: query
        description: 'For `token` and `token_topics`: the token''s label.'
        required: false
        schema:
          type: string
      - name: topic
        in: query
        description: 'For `courses`: the number of one topic, to draw it alone.'
        required: false
        schema:
          type: integer
          format: int32
          minimum: 1
      - name: where
        in: query
        description: |-
          For `courses` and `token`: `NAME=VALUE` keeps only the cells with that value of a covariate.
          Repeat it for several: values for one name are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: period
        in: query
        description: |-
          For `courses` and `token`: a stretch of time to shade, as in `Antibiotic=6..8`. The name and
          the second time can be left out. Repeat it for up to 8.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: top
        in: query
        description: How many to list. The default is 10.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 10000
          minimum: 1
      - name: rank_by
        in: query
        description: |-
          `relevance` and `frex` favour the tokens that are particular to a topic. The default is
          `weight`.
        required: false
        schema:
          $ref: '#/components/schemas/RankBy'
      - name: lambda
        in: query
        description: |-
          For those two: how much weight counts, against being particular. The default is 0.6 for
          `relevance` and 0.5 for `frex`.
        required: false
        schema:
          type: number
          format: double
          maximum: 1
          minimum: 0
      - name: caption
        in: query
        description: False leaves out the title and the caption, which a journal sets by itself.
        required: false
        schema:
          type: boolean
      - name: dpi
        in: query
        description: For PNG, at a width of 180 mm. The default is 300.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 1200
          minimum: 1
      responses:
        '200':
          description: The figure
          content:
            image/svg+xml:
              schema:
                type: string
            image/png:
              schema:
                $ref: '#/components/schemas/RawFile'
            application/pdf:
              schema:
                $ref: '#/components/schemas/RawFile'
            text/csv:
              schema:
                type: string
            application/json:
              schema:
                type: array
                items:
                  type: object
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/groups/{mode}:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    - name: mode
      in: path
      required: true
      schema:
        type: integer
        maximum: 2
        minimum: 1
    get:
      tags:
      - results
      summary: The groups of mode 1 or 2, by their most typical members
      operationId: get_groups
      parameters:
      - name: part
        in: query
        description: 'With ranks by part: the name of one of the mode''s columns, for its own groups.'
        required: false
        schema:
          type: string
      - name: top
        in: query
        description: How many to list. The default is 10.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 10000
          minimum: 1
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: The groups, largest first
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Groups'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/predictions/cells:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - predictions
      summary: What the model expects in any cell
      description: Missing cells are included. Give both labels for one cell, or one for a row of them.
      operationId: get_expected_cells
      parameters:
      - name: mode1
        in: query
        description: |-
          Only the cells with this label in mode 1. For a combined mode it can be repeated, once for
          each part. With ranks by part, that combination need not have been sampled.
        required: false
        schema:
          type: string
      - name: mode2
        in: query
        description: |-
          The same for mode 2. Where its labels are numbers or dates, this can be any time. Beyond the
          first or the last that was fitted, that end holds, and `repeats` names it.
        required: false
        schema:
          type: string
      - name: personal
        in: query
        description: |-
          Whether `top_tokens` also draws on the other observed cells of that label of mode 1. This
          takes the right to read the tensor. Flat rows then have one for each token.
        required: false
        schema:
          type: boolean
      - name: top
        in: query
        description: How many to list. The default is 10.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 10000
          minimum: 1
      - name: cursor
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: The most items on the page.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 1
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: 'In label order: 100 cells by default, and at most 1,000'
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Page_ExpectedCell'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/predictions/memberships/{mode}:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    - name: mode
      in: path
      required: true
      schema:
        type: integer
        maximum: 2
        minimum: 1
    post:
      tags:
      - predictions
      summary: Memberships of new subjects (mode 1) or new times (mode 2)
      description: |-
        Takes any upload, and stores nothing. Tokens and the labels of the other mode are matched to the
        fit's by name. With `part`, the rows are the labels of that part, such as new subjects at the
        fit's own sites.
      operationId: predict_memberships
      parameters:
      - name: name
        in: query
        description: A name to know it by.
        required: false
        schema:
          type: string
      - name: mode1
        in: query
        description: |-
          The column that holds mode 1, or the number of an array's axis, from 1. Repeat the option to
          combine several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: mode2
        in: query
        description: The same for mode 2.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: token
        in: query
        description: The column of a long table that holds the tokens.
        required: false
        schema:
          type: string
      - name: count
        in: query
        description: |-
          The column of a long table that holds the counts. Without one, each row counts once. For
          STAR's files, `forward` or `reverse` in place of `unstranded`.
        required: false
        schema:
          type: string
      - name: mode2_in
        in: query
        description: |-
          `columns` if the table has a column of counts for each label of mode 2, beside its columns
          for mode 1 and the token.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: token_separator
        in: query
        description: The text between tokens, where one field of `token` holds several.
        required: false
        schema:
          type: string
      - name: text
        in: query
        description: A column of raw text to split into words, in place of `token`.
        required: false
        schema:
          type: string
      - name: language
        in: query
        description: |-
          The two-letter code of the language whose stop words are left out of `text`, or `none`. The
          default is the language that the text is in, or else `en`.
        required: false
        schema:
          type: string
      - name: stop_words
        in: query
        description: |-
          Words to leave out of `text`, between commas or spaces: in place of a list, or as well as
          that of `language`.
        required: false
        schema:
          type: string
      - name: stem
        in: query
        description: Cuts the words of `text` to their stems, so that "painted" and "painting" are "paint".
        required: false
        schema:
          type: boolean
      - name: ngrams
        in: query
        description: 'Also counts runs of up to this many words of `text`: 1, 2 or 3.'
        required: false
        schema:
          type: integer
          minimum: 0
      - name: clean_text
        in: query
        description: False to leave HTML, web and mail addresses, and words broken by a hyphen in `text`.
        required: false
        schema:
          type: boolean
      - name: taxonomy_rank
        in: query
        description: |-
          Sums the tokens up to this rank of their lineages, or picks it from a table that lists
          several.
        required: false
        schema:
          $ref: '#/components/schemas/Rank'
      - name: taxonomy_levels
        in: query
        description: |-
          The rank of each level of the lineages, with commas between, where they do not show it.
          Levels with another name than a rank's are passed over.
        required: false
        schema:
          type: string
      - name: stacked
        in: query
        description: |-
          Whether a token such as `A|B` is also counted in the token `A`, where the sums do not show
          it.
        required: false
        schema:
          type: boolean
      - name: where
        in: query
        description: |-
          Keeps only the rows or samples with `COLUMN=VALUE`. Repeat the option for several: values
          for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: drop_tokens
        in: query
        description: Drops tokens whose label or lineage contains this, in any letter case. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: keep
        in: query
        description: |-
          A label or a column to take as it stands, though it could be a blank, a total, a measure, a
          control or a list. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: similar_labels
        in: query
        description: What to do with labels that differ only in their spelling, such as `P02` and `p02`.
        required: false
        schema:
          $ref: '#/components/schemas/SimilarLabels'
      - name: fill_down
        in: query
        description: |-
          True if a blank subject or time repeats the one above it, as in a pivot table, and false if
          its row is to be dropped.
        required: false
        schema:
          type: boolean
      - name: drop_negative
        in: query
        description: Leaves out the rows of a long table whose count is negative, such as returns.
        required: false
        schema:
          type: boolean
      - name: min_count
        in: query
        description: Drops tokens whose total is under this.
        required: false
        schema:
          type: number
          format: double
      - name: min_cell_share
        in: query
        description: Drops tokens that are in less than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: max_cell_share
        in: query
        description: Drops tokens that are in more than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: top_tokens
        in: query
        description: Keeps only this many tokens, those with the largest totals.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: min_cell_length
        in: query
        description: Drops cells whose total is under this, after tokens are dropped.
        required: false
        schema:
          type: number
          format: double
      - name: min_cells
        in: query
        description: Drops labels of mode 1 with fewer observed cells than this, after cells are dropped.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: mode2_order
        in: query
        description: 'The labels of mode 2 in the order wanted: with commas between, or by repeating the option.'
        required: false
        schema:
          type: array
          items:
            type: string
      - name: sheet
        in: query
        description: |-
          The sheet to read if `table` is a workbook with several, or `*` for all of them as one
          table.
        required: false
        schema:
          type: string
      - name: metadata_sheet
        in: query
        description: The same for `metadata`.
        required: false
        schema:
          type: string
      - name: taxonomy_sheet
        in: query
        description: The same for `taxonomy`.
        required: false
        schema:
          type: string
      - name: measurements_sheet
        in: query
        description: The same for `measurements`.
        required: false
        schema:
          type: string
      - name: layer
        in: query
        description: The layer of an AnnData file that holds the counts, or `raw`. The default is `X`.
        required: false
        schema:
          type: string
      - name: mode2_bin
        in: query
        description: |-
          Groups mode 2. For numbers, a width such as `7`. For dates, `hour`, `day`, `week`, `month`,
          `quarter`, `year`, days such as `14d`, `hour_of_day`, `weekday` or `month_of_year`.
        required: false
        schema:
          type: string
      - name: samples
        in: query
        description: |-
          `separate` if rows of text, or samples, that fall in one cell are each to keep a mixture of
          their own. `mode1` and `mode2` may then be left out.
        required: false
        schema:
          $ref: '#/components/schemas/Samples'
      - name: depth
        in: query
        description: For proportions, the column with the number of counts behind each sample, such as its reads.
        required: false
        schema:
          type: string
      - name: sample_id
        in: query
        description: |-
          The metadata's column of sample ids, where the ids do not show it. With `samples=separate`
          and no metadata, the column that names each document or sample.
        required: false
        schema:
          type: string
      - name: samples_in
        in: query
        description: Where a wide table or a square matrix has its samples, where the ids do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: ignore
        in: query
        description: |-
          A column that gives no counts and tells no samples apart, or the exact label of a subject,
          time or token to leave out. Repeat the option for several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: values_are
        in: query
        description: Whether the values are counts or proportions, where their sums do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/ValuesAre'
      - name: delimiter
        in: query
        description: The character between columns, where the file does not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Delimiter'
      - name: decimal
        in: query
        description: The decimal mark, where the numbers do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Decimal'
      - name: date_order
        in: query
        description: The order of day, month and year in mode 2, where the dates do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/DateOrder'
      - name: encoding
        in: query
        description: The text encoding, such as `windows-1250`, of a file that is not UTF-8.
        required: false
        schema:
          type: string
      - name: header
        in: query
        description: Whether a long table starts with column names, where its first row does not show it.
        required: false
        schema:
          type: boolean
      - name: quoted
        in: query
        description: False if double quotes in `table` are ordinary characters, and never enclose a field.
        required: false
        schema:
          type: boolean
      - name: as_before
        in: query
        description: |-
          Reads the new data with the options of the first upload, but for its filters. If any column
          is named, only those that make the labels are repeated, such as `mode2_bin`.
        required: false
        schema:
          type: boolean
      - name: part
        in: query
        description: 'With ranks by part: the name of one of the mode''s columns, for its own groups.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      requestBody:
        content:
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/UploadForm'
            encoding:
              mode1:
                style: form
                explode: true
              mode2:
                style: form
                explode: true
              where:
                style: form
                explode: true
              drop_tokens:
                style: form
                explode: true
              keep:
                style: form
                explode: true
              mode2_order:
                style: form
                explode: true
              ignore:
                style: form
                explode: true
          application/json:
            schema:
              $ref: '#/components/schemas/JsonTensor'
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/RawFile'
        required: true
      responses:
        '200':
          description: A row for each label of that mode in the upload
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Memberships'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/predictions/mixtures:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    post:
      tags:
      - predictions
      summary: Topic mixtures of new samples
      description: |-
        Takes any upload, a table of just token and count, or a wide one with just the samples' ids, and
        stores nothing. Each sample gets its
        own mixture as the fitted ones did, and its labels need not be the fit's.
      operationId: predict_mixtures
      parameters:
      - name: name
        in: query
        description: A name to know it by.
        required: false
        schema:
          type: string
      - name: mode1
        in: query
        description: |-
          The column that holds mode 1, or the number of an array's axis, from 1. Repeat the option to
          combine several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: mode2
        in: query
        description: The same for mode 2.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: token
        in: query
        description: The column of a long table that holds the tokens.
        required: false
        schema:
          type: string
      - name: count
        in: query
        description: |-
          The column of a long table that holds the counts. Without one, each row counts once. For
          STAR's files, `forward` or `reverse` in place of `unstranded`.
        required: false
        schema:
          type: string
      - name: mode2_in
        in: query
        description: |-
          `columns` if the table has a column of counts for each label of mode 2, beside its columns
          for mode 1 and the token.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: token_separator
        in: query
        description: The text between tokens, where one field of `token` holds several.
        required: false
        schema:
          type: string
      - name: text
        in: query
        description: A column of raw text to split into words, in place of `token`.
        required: false
        schema:
          type: string
      - name: language
        in: query
        description: |-
          The two-letter code of the language whose stop words are left out of `text`, or `none`. The
          default is the language that the text is in, or else `en`.
        required: false
        schema:
          type: string
      - name: stop_words
        in: query
        description: |-
          Words to leave out of `text`, between commas or spaces: in place of a list, or as well as
          that of `language`.
        required: false
        schema:
          type: string
      - name: stem
        in: query
        description: Cuts the words of `text` to their stems, so that "painted" and "painting" are "paint".
        required: false
        schema:
          type: boolean
      - name: ngrams
        in: query
        description: 'Also counts runs of up to this many words of `text`: 1, 2 or 3.'
        required: false
        schema:
          type: integer
          minimum: 0
      - name: clean_text
        in: query
        description: False to leave HTML, web and mail addresses, and words broken by a hyphen in `text`.
        required: false
        schema:
          type: boolean
      - name: taxonomy_rank
        in: query
        description: |-
          Sums the tokens up to this rank of their lineages, or picks it from a table that lists
          several.
        required: false
        schema:
          $ref: '#/components/schemas/Rank'
      - name: taxonomy_levels
        in: query
        description: |-
          The rank of each level of the lineages, with commas between, where they do not show it.
          Levels with another name than a rank's are passed over.
        required: false
        schema:
          type: string
      - name: stacked
        in: query
        description: |-
          Whether a token such as `A|B` is also counted in the token `A`, where the sums do not show
          it.
        required: false
        schema:
          type: boolean
      - name: where
        in: query
        description: |-
          Keeps only the rows or samples with `COLUMN=VALUE`. Repeat the option for several: values
          for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: drop_tokens
        in: query
        description: Drops tokens whose label or lineage contains this, in any letter case. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: keep
        in: query
        description: |-
          A label or a column to take as it stands, though it could be a blank, a total, a measure, a
          control or a list. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: similar_labels
        in: query
        description: What to do with labels that differ only in their spelling, such as `P02` and `p02`.
        required: false
        schema:
          $ref: '#/components/schemas/SimilarLabels'
      - name: fill_down
        in: query
        description: |-
          True if a blank subject or time repeats the one above it, as in a pivot table, and false if
          its row is to be dropped.
        required: false
        schema:
          type: boolean
      - name: drop_negative
        in: query
        description: Leaves out the rows of a long table whose count is negative, such as returns.
        required: false
        schema:
          type: boolean
      - name: min_count
        in: query
        description: Drops tokens whose total is under this.
        required: false
        schema:
          type: number
          format: double
      - name: min_cell_share
        in: query
        description: Drops tokens that are in less than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: max_cell_share
        in: query
        description: Drops tokens that are in more than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: top_tokens
        in: query
        description: Keeps only this many tokens, those with the largest totals.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: min_cell_length
        in: query
        description: Drops cells whose total is under this, after tokens are dropped.
        required: false
        schema:
          type: number
          format: double
      - name: min_cells
        in: query
        description: Drops labels of mode 1 with fewer observed cells than this, after cells are dropped.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: mode2_order
        in: query
        description: 'The labels of mode 2 in the order wanted: with commas between, or by repeating the option.'
        required: false
        schema:
          type: array
          items:
            type: string
      - name: sheet
        in: query
        description: |-
          The sheet to read if `table` is a workbook with several, or `*` for all of them as one
          table.
        required: false
        schema:
          type: string
      - name: metadata_sheet
        in: query
        description: The same for `metadata`.
        required: false
        schema:
          type: string
      - name: taxonomy_sheet
        in: query
        description: The same for `taxonomy`.
        required: false
        schema:
          type: string
      - name: measurements_sheet
        in: query
        description: The same for `measurements`.
        required: false
        schema:
          type: string
      - name: layer
        in: query
        description: The layer of an AnnData file that holds the counts, or `raw`. The default is `X`.
        required: false
        schema:
          type: string
      - name: mode2_bin
        in: query
        description: |-
          Groups mode 2. For numbers, a width such as `7`. For dates, `hour`, `day`, `week`, `month`,
          `quarter`, `year`, days such as `14d`, `hour_of_day`, `weekday` or `month_of_year`.
        required: false
        schema:
          type: string
      - name: samples
        in: query
        description: |-
          `separate` if rows of text, or samples, that fall in one cell are each to keep a mixture of
          their own. `mode1` and `mode2` may then be left out.
        required: false
        schema:
          $ref: '#/components/schemas/Samples'
      - name: depth
        in: query
        description: For proportions, the column with the number of counts behind each sample, such as its reads.
        required: false
        schema:
          type: string
      - name: sample_id
        in: query
        description: |-
          The metadata's column of sample ids, where the ids do not show it. With `samples=separate`
          and no metadata, the column that names each document or sample.
        required: false
        schema:
          type: string
      - name: samples_in
        in: query
        description: Where a wide table or a square matrix has its samples, where the ids do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: ignore
        in: query
        description: |-
          A column that gives no counts and tells no samples apart, or the exact label of a subject,
          time or token to leave out. Repeat the option for several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: values_are
        in: query
        description: Whether the values are counts or proportions, where their sums do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/ValuesAre'
      - name: delimiter
        in: query
        description: The character between columns, where the file does not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Delimiter'
      - name: decimal
        in: query
        description: The decimal mark, where the numbers do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Decimal'
      - name: date_order
        in: query
        description: The order of day, month and year in mode 2, where the dates do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/DateOrder'
      - name: encoding
        in: query
        description: The text encoding, such as `windows-1250`, of a file that is not UTF-8.
        required: false
        schema:
          type: string
      - name: header
        in: query
        description: Whether a long table starts with column names, where its first row does not show it.
        required: false
        schema:
          type: boolean
      - name: quoted
        in: query
        description: False if double quotes in `table` are ordinary characters, and never enclose a field.
        required: false
        schema:
          type: boolean
      - name: as_before
        in: query
        description: |-
          Reads the new data with the options of the first upload, but for its filters. If any column
          is named, only those that make the labels are repeated, such as `mode2_bin`.
        required: false
        schema:
          type: boolean
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      requestBody:
        content:
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/UploadForm'
            encoding:
              mode1:
                style: form
                explode: true
              mode2:
                style: form
                explode: true
              where:
                style: form
                explode: true
              drop_tokens:
                style: form
                explode: true
              keep:
                style: form
                explode: true
              mode2_order:
                style: form
                explode: true
              ignore:
                style: form
                explode: true
          application/json:
            schema:
              $ref: '#/components/schemas/JsonTensor'
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/RawFile'
        required: true
      responses:
        '200':
          description: A mixture for each observed cell of the upload
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Mixtures'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/predictions/outcomes:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    post:
      tags:
      - predictions
      summary: Outcomes of new subjects
      description: |-
        Takes any upload, and stores nothing. Tokens are matched by name, and times need not be those
        that the predictor was learned from. Samples after its `until` are left out.
      operationId: predict_outcomes
      parameters:
      - name: name
        in: query
        description: A name to know it by.
        required: false
        schema:
          type: string
      - name: mode1
        in: query
        description: |-
          The column that holds mode 1, or the number of an array's axis, from 1. Repeat the option to
          combine several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: mode2
        in: query
        description: The same for mode 2.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: token
        in: query
        description: The column of a long table that holds the tokens.
        required: false
        schema:
          type: string
      - name: count
        in: query
        description: |-
          The column of a long table that holds the counts. Without one, each row counts once. For
          STAR's files, `forward` or `reverse` in place of `unstranded`.
        required: false
        schema:
          type: string
      - name: mode2_in
        in: query
        description: |-
          `columns` if the table has a column of counts for each label of mode 2, beside its columns
          for mode 1 and the token.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: token_separator
        in: query
        description: The text between tokens, where one field of `token` holds several.
        required: false
        schema:
          type: string
      - name: text
        in: query
        description: A column of raw text to split into words, in place of `token`.
        required: false
        schema:
          type: string
      - name: language
        in: query
        description: |-
          The two-letter code of the language whose stop words are left out of `text`, or `none`. The
          default is the language that the text is in, or else `en`.
        required: false
        schema:
          type: string
      - name: stop_words
        in: query
        description: |-
          Words to leave out of `text`, between commas or spaces: in place of a list, or as well as
          that of `language`.
        required: false
        schema:
          type: string
      - name: stem
        in: query
        description: Cuts the words of `text` to their stems, so that "painted" and "painting" are "paint".
        required: false
        schema:
          type: boolean
      - name: ngrams
        in: query
        description: 'Also counts runs of up to this many words of `text`: 1, 2 or 3.'
        required: false
        schema:
          type: integer
          minimum: 0
      - name: clean_text
        in: query
        description: False to leave HTML, web and mail addresses, and words broken by a hyphen in `text`.
        required: false
        schema:
          type: boolean
      - name: taxonomy_rank
        in: query
        description: |-
          Sums the tokens up to this rank of their lineages, or picks it from a table that lists
          several.
        required: false
        schema:
          $ref: '#/components/schemas/Rank'
      - name: taxonomy_levels
        in: query
        description: |-
          The rank of each level of the lineages, with commas between, where they do not show it.
          Levels with another name than a rank's are passed over.
        required: false
        schema:
          type: string
      - name: stacked
        in: query
        description: |-
          Whether a token such as `A|B` is also counted in the token `A`, where the sums do not show
          it.
        required: false
        schema:
          type: boolean
      - name: where
        in: query
        description: |-
          Keeps only the rows or samples with `COLUMN=VALUE`. Repeat the option for several: values
          for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: drop_tokens
        in: query
        description: Drops tokens whose label or lineage contains this, in any letter case. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: keep
        in: query
        description: |-
          A label or a column to take as it stands, though it could be a blank, a total, a measure, a
          control or a list. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: similar_labels
        in: query
        description: What to do with labels that differ only in their spelling, such as `P02` and `p02`.
        required: false
        schema:
          $ref: '#/components/schemas/SimilarLabels'
      - name: fill_down
        in: query
        description: |-
          True if a blank subject or time repeats the one above it, as in a pivot table, and false if
          its row is to be dropped.
        required: false
        schema:
          type: boolean
      - name: drop_negative
        in: query
        description: Leaves out the rows of a long table whose count is negative, such as returns.
        required: false
        schema:
          type: boolean
      - name: min_count
        in: query
        description: Drops tokens whose total is under this.
        required: false
        schema:
          type: number
          format: double
      - name: min_cell_share
        in: query
        description: Drops tokens that are in less than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: max_cell_share
        in: query
        description: Drops tokens that are in more than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: top_tokens
        in: query
        description: Keeps only this many tokens, those with the largest totals.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: min_cell_length
        in: query
        description: Drops cells whose total is under this, after tokens are dropped.
        required: false
        schema:
          type: number
          format: double
      - name: min_cells
        in: query
        description: Drops labels of mode 1 with fewer observed cells than this, after cells are dropped.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: mode2_order
        in: query
        description: 'The labels of mode 2 in the order wanted: with commas between, or by repeating the option.'
        required: false
        schema:
          type: array
          items:
            type: string
      - name: sheet
        in: query
        description: |-
          The sheet to read if `table` is a workbook with several, or `*` for all of them as one
          table.
        required: false
        schema:
          type: string
      - name: metadata_sheet
        in: query
        description: The same for `metadata`.
        required: false
        schema:
          type: string
      - name: taxonomy_sheet
        in: query
        description: The same for `taxonomy`.
        required: false
        schema:
          type: string
      - name: measurements_sheet
        in: query
        description: The same for `measurements`.
        required: false
        schema:
          type: string
      - name: layer
        in: query
        description: The layer of an AnnData file that holds the counts, or `raw`. The default is `X`.
        required: false
        schema:
          type: string
      - name: mode2_bin
        in: query
        description: |-
          Groups mode 2. For numbers, a width such as `7`. For dates, `hour`, `day`, `week`, `month`,
          `quarter`, `year`, days such as `14d`, `hour_of_day`, `weekday` or `month_of_year`.
        required: false
        schema:
          type: string
      - name: samples
        in: query
        description: |-
          `separate` if rows of text, or samples, that fall in one cell are each to keep a mixture of
          their own. `mode1` and `mode2` may then be left out.
        required: false
        schema:
          $ref: '#/components/schemas/Samples'
      - name: depth
        in: query
        description: For proportions, the column with the number of counts behind each sample, such as its reads.
        required: false
        schema:
          type: string
      - name: sample_id
        in: query
        description: |-
          The metadata's column of sample ids, where the ids do not show it. With `samples=separate`
          and no metadata, the column that names each document or sample.
        required: false
        schema:
          type: string
      - name: samples_in
        in: query
        description: Where a wide table or a square matrix has its samples, where the ids do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: ignore
        in: query
        description: |-
          A column that gives no counts and tells no samples apart, or the exact label of a subject,
          time or token to leave out. Repeat the option for several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: values_are
        in: query
        description: Whether the values are counts or proportions, where their sums do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/ValuesAre'
      - name: delimiter
        in: query
        description: The character between columns, where the file does not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Delimiter'
      - name: decimal
        in: query
        description: The decimal mark, where the numbers do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Decimal'
      - name: date_order
        in: query
        description: The order of day, month and year in mode 2, where the dates do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/DateOrder'
      - name: encoding
        in: query
        description: The text encoding, such as `windows-1250`, of a file that is not UTF-8.
        required: false
        schema:
          type: string
      - name: header
        in: query
        description: Whether a long table starts with column names, where its first row does not show it.
        required: false
        schema:
          type: boolean
      - name: quoted
        in: query
        description: False if double quotes in `table` are ordinary characters, and never enclose a field.
        required: false
        schema:
          type: boolean
      - name: as_before
        in: query
        description: |-
          Reads the new data with the options of the first upload, but for its filters. If any column
          is named, only those that make the labels are repeated, such as `mode2_bin`.
        required: false
        schema:
          type: boolean
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      requestBody:
        content:
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/UploadForm'
            encoding:
              mode1:
                style: form
                explode: true
              mode2:
                style: form
                explode: true
              where:
                style: form
                explode: true
              drop_tokens:
                style: form
                explode: true
              keep:
                style: form
                explode: true
              mode2_order:
                style: form
                explode: true
              ignore:
                style: form
                explode: true
          application/json:
            schema:
              $ref: '#/components/schemas/JsonTensor'
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/RawFile'
        required: true
      responses:
        '200':
          description: An item for each label of mode 1
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Outcomes'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/predictions/scores:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    post:
      tags:
      - predictions
      summary: Scores of new subjects in an ordination
      description: |-
        Takes any upload, and stores nothing. Tokens are matched by name, and times need not be the
        ordination's own.
      operationId: predict_scores
      parameters:
      - name: name
        in: query
        description: A name to know it by.
        required: false
        schema:
          type: string
      - name: mode1
        in: query
        description: |-
          The column that holds mode 1, or the number of an array's axis, from 1. Repeat the option to
          combine several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: mode2
        in: query
        description: The same for mode 2.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: token
        in: query
        description: The column of a long table that holds the tokens.
        required: false
        schema:
          type: string
      - name: count
        in: query
        description: |-
          The column of a long table that holds the counts. Without one, each row counts once. For
          STAR's files, `forward` or `reverse` in place of `unstranded`.
        required: false
        schema:
          type: string
      - name: mode2_in
        in: query
        description: |-
          `columns` if the table has a column of counts for each label of mode 2, beside its columns
          for mode 1 and the token.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: token_separator
        in: query
        description: The text between tokens, where one field of `token` holds several.
        required: false
        schema:
          type: string
      - name: text
        in: query
        description: A column of raw text to split into words, in place of `token`.
        required: false
        schema:
          type: string
      - name: language
        in: query
        description: |-
          The two-letter code of the language whose stop words are left out of `text`, or `none`. The
          default is the language that the text is in, or else `en`.
        required: false
        schema:
          type: string
      - name: stop_words
        in: query
        description: |-
          Words to leave out of `text`, between commas or spaces: in place of a list, or as well as
          that of `language`.
        required: false
        schema:
          type: string
      - name: stem
        in: query
        description: Cuts the words of `text` to their stems, so that "painted" and "painting" are "paint".
        required: false
        schema:
          type: boolean
      - name: ngrams
        in: query
        description: 'Also counts runs of up to this many words of `text`: 1, 2 or 3.'
        required: false
        schema:
          type: integer
          minimum: 0
      - name: clean_text
        in: query
        description: False to leave HTML, web and mail addresses, and words broken by a hyphen in `text`.
        required: false
        schema:
          type: boolean
      - name: taxonomy_rank
        in: query
        description: |-
          Sums the tokens up to this rank of their lineages, or picks it from a table that lists
          several.
        required: false
        schema:
          $ref: '#/components/schemas/Rank'
      - name: taxonomy_levels
        in: query
        description: |-
          The rank of each level of the lineages, with commas between, where they do not show it.
          Levels with another name than a rank's are passed over.
        required: false
        schema:
          type: string
      - name: stacked
        in: query
        description: |-
          Whether a token such as `A|B` is also counted in the token `A`, where the sums do not show
          it.
        required: false
        schema:
          type: boolean
      - name: where
        in: query
        description: |-
          Keeps only the rows or samples with `COLUMN=VALUE`. Repeat the option for several: values
          for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: drop_tokens
        in: query
        description: Drops tokens whose label or lineage contains this, in any letter case. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: keep
        in: query
        description: |-
          A label or a column to take as it stands, though it could be a blank, a total, a measure, a
          control or a list. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: similar_labels
        in: query
        description: What to do with labels that differ only in their spelling, such as `P02` and `p02`.
        required: false
        schema:
          $ref: '#/components/schemas/SimilarLabels'
      - name: fill_down
        in: query
        description: |-
          True if a blank subject or time repeats the one above it, as in a pivot table, and false if
          its row is to be dropped.
        required: false
        schema:
          type: boolean
      - name: drop_negative
        in: query
        description: Leaves out the rows of a long table whose count is negative, such as returns.
        required: false
        schema:
          type: boolean
      - name: min_count
        in: query
        description: Drops tokens whose total is under this.
        required: false
        schema:
          type: number
          format: double
      - name: min_cell_share
        in: query
        description: Drops tokens that are in less than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: max_cell_share
        in: query
        description: Drops tokens that are in more than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: top_tokens
        in: query
        description: Keeps only this many tokens, those with the largest totals.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: min_cell_length
        in: query
        description: Drops cells whose total is under this, after tokens are dropped.
        required: false
        schema:
          type: number
          format: double
      - name: min_cells
        in: query
        description: Drops labels of mode 1 with fewer observed cells than this, after cells are dropped.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: mode2_order
        in: query
        description: 'The labels of mode 2 in the order wanted: with commas between, or by repeating the option.'
        required: false
        schema:
          type: array
          items:
            type: string
      - name: sheet
        in: query
        description: |-
          The sheet to read if `table` is a workbook with several, or `*` for all of them as one
          table.
        required: false
        schema:
          type: string
      - name: metadata_sheet
        in: query
        description: The same for `metadata`.
        required: false
        schema:
          type: string
      - name: taxonomy_sheet
        in: query
        description: The same for `taxonomy`.
        required: false
        schema:
          type: string
      - name: measurements_sheet
        in: query
        description: The same for `measurements`.
        required: false
        schema:
          type: string
      - name: layer
        in: query
        description: The layer of an AnnData file that holds the counts, or `raw`. The default is `X`.
        required: false
        schema:
          type: string
      - name: mode2_bin
        in: query
        description: |-
          Groups mode 2. For numbers, a width such as `7`. For dates, `hour`, `day`, `week`, `month`,
          `quarter`, `year`, days such as `14d`, `hour_of_day`, `weekday` or `month_of_year`.
        required: false
        schema:
          type: string
      - name: samples
        in: query
        description: |-
          `separate` if rows of text, or samples, that fall in one cell are each to keep a mixture of
          their own. `mode1` and `mode2` may then be left out.
        required: false
        schema:
          $ref: '#/components/schemas/Samples'
      - name: depth
        in: query
        description: For proportions, the column with the number of counts behind each sample, such as its reads.
        required: false
        schema:
          type: string
      - name: sample_id
        in: query
        description: |-
          The metadata's column of sample ids, where the ids do not show it. With `samples=separate`
          and no metadata, the column that names each document or sample.
        required: false
        schema:
          type: string
      - name: samples_in
        in: query
        description: Where a wide table or a square matrix has its samples, where the ids do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: ignore
        in: query
        description: |-
          A column that gives no counts and tells no samples apart, or the exact label of a subject,
          time or token to leave out. Repeat the option for several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: values_are
        in: query
        description: Whether the values are counts or proportions, where their sums do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/ValuesAre'
      - name: delimiter
        in: query
        description: The character between columns, where the file does not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Delimiter'
      - name: decimal
        in: query
        description: The decimal mark, where the numbers do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Decimal'
      - name: date_order
        in: query
        description: The order of day, month and year in mode 2, where the dates do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/DateOrder'
      - name: encoding
        in: query
        description: The text encoding, such as `windows-1250`, of a file that is not UTF-8.
        required: false
        schema:
          type: string
      - name: header
        in: query
        description: Whether a long table starts with column names, where its first row does not show it.
        required: false
        schema:
          type: boolean
      - name: quoted
        in: query
        description: False if double quotes in `table` are ordinary characters, and never enclose a field.
        required: false
        schema:
          type: boolean
      - name: as_before
        in: query
        description: |-
          Reads the new data with the options of the first upload, but for its filters. If any column
          is named, only those that make the labels are repeated, such as `mode2_bin`.
        required: false
        schema:
          type: boolean
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      requestBody:
        content:
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/UploadForm'
            encoding:
              mode1:
                style: form
                explode: true
              mode2:
                style: form
                explode: true
              where:
                style: form
                explode: true
              drop_tokens:
                style: form
                explode: true
              keep:
                style: form
                explode: true
              mode2_order:
                style: form
                explode: true
              ignore:
                style: form
                explode: true
          application/json:
            schema:
              $ref: '#/components/schemas/JsonTensor'
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/RawFile'
        required: true
      responses:
        '200':
          description: A row for each label of mode 1
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Scores'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/reconstruction-error:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - results
      summary: How well the model fits
      operationId: get_errors
      parameters:
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: The errors over the fitted cells
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/FitErrors'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/reconstruction-error/{mode}:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    - name: mode
      in: path
      required: true
      schema:
        type: integer
        maximum: 2
        minimum: 1
    get:
      tags:
      - results
      summary: How well the model fits each label of mode 1 or 2
      description: A label with no observed cell is left out. This takes the right to read the tensor.
      operationId: get_label_errors
      parameters:
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: The most items on the page.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 1
      responses:
        '200':
          description: 'In label order: 10,000 by default, and at most 100,000'
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Page_LabelErrors'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/report.html:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - exports
      summary: A report to send to a colleague
      description: |-
        One HTML file that needs nothing else. That of a fit has its analyses and its methods. It shows
        the labels of all three modes, and if you may read the tensor, something of its counts.
      operationId: get_report
      responses:
        '200':
          description: The report
          content:
            text/html:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/result:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - results
      summary: The result of a job of any kind
      operationId: get_result
      parameters:
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      - name: table
        in: query
        description: 'For `csv` and `records`: one of the result''s `tables`. The default is the first.'
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: The most items on the page.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 1
      responses:
        '200':
          description: The result, or one of its tables
          content:
            application/json:
              schema:
                oneOf:
                - $ref: '#/components/schemas/RankSearchResult'
                - $ref: '#/components/schemas/AlignmentResult'
                - $ref: '#/components/schemas/ComparisonResult'
                - $ref: '#/components/schemas/StabilityResult'
                - $ref: '#/components/schemas/AssociationsResult'
                - $ref: '#/components/schemas/OrdinationResult'
                - $ref: '#/components/schemas/ResolutionResult'
                - $ref: '#/components/schemas/OutcomeResult'
                - $ref: '#/components/schemas/ReplicationResult'
                - $ref: '#/components/schemas/FitResult'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/summary:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - results
      summary: A fit in plain sentences
      description: They take in the analyses of the fit that you may see, so they can change as those end.
      operationId: get_summary
      responses:
        '200':
          description: The sentences
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/FitInWords'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/jobs/{id}/topics:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - results
      summary: The topics, by their top tokens
      operationId: get_topics
      parameters:
      - name: top
        in: query
        description: How many to list. The default is 10.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 10000
          minimum: 1
      - name: rank_by
        in: query
        description: |-
          `relevance` and `frex` favour the tokens that are particular to a topic. The default is
          `weight`.
        required: false
        schema:
          $ref: '#/components/schemas/RankBy'
      - name: lambda
        in: query
        description: |-
          For those two: how much weight counts, against being particular. The default is 0.6 for
          `relevance` and 0.5 for `frex`.
        required: false
        schema:
          type: number
          format: double
          maximum: 1
          minimum: 0
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: The topics, largest first, after any that were given or seeded
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Topics'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/me:
    get:
      tags:
      - server
      summary: Whom the server takes you for
      operationId: get_caller
      responses:
        '200':
          description: The caller
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Caller'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/simulations:
    post:
      tags:
      - tensors
      summary: Simulate a tensor
      description: Its truth is stored with it, and every fit on it reports its `loss`.
      operationId: simulate_tensor
      parameters:
      - name: Idempotency-Key
        in: header
        description: The same request with the same key gets what the first one made, for as long as that exists.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/SimulationBody'
        required: true
      responses:
        '201':
          description: The tensor, now durable
          headers:
            Location:
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Tensor'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors:
    get:
      tags:
      - tensors
      summary: List tensors, newest first
      operationId: list_tensors
      parameters:
      - name: cursor
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: The most items on the page.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 1
      responses:
        '200':
          description: 100 tensors by default, and at most 1,000
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_Tensor'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
    post:
      tags:
      - tensors
      summary: Upload a tensor
      description: The format is told from the content. Options go in the query string or in the form.
      operationId: upload_tensor
      parameters:
      - name: name
        in: query
        description: A name to know it by.
        required: false
        schema:
          type: string
      - name: mode1
        in: query
        description: |-
          The column that holds mode 1, or the number of an array's axis, from 1. Repeat the option to
          combine several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: mode2
        in: query
        description: The same for mode 2.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: token
        in: query
        description: The column of a long table that holds the tokens.
        required: false
        schema:
          type: string
      - name: count
        in: query
        description: |-
          The column of a long table that holds the counts. Without one, each row counts once. For
          STAR's files, `forward` or `reverse` in place of `unstranded`.
        required: false
        schema:
          type: string
      - name: mode2_in
        in: query
        description: |-
          `columns` if the table has a column of counts for each label of mode 2, beside its columns
          for mode 1 and the token.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: token_separator
        in: query
        description: The text between tokens, where one field of `token` holds several.
        required: false
        schema:
          type: string
      - name: text
        in: query
        description: A column of raw text to split into words, in place of `token`.
        required: false
        schema:
          type: string
      - name: language
        in: query
        description: |-
          The two-letter code of the language whose stop words are left out of `text`, or `none`. The
          default is the language that the text is in, or else `en`.
        required: false
        schema:
          type: string
      - name: stop_words
        in: query
        description: |-
          Words to leave out of `text`, between commas or spaces: in place of a list, or as well as
          that of `language`.
        required: false
        schema:
          type: string
      - name: stem
        in: query
        description: Cuts the words of `text` to their stems, so that "painted" and "painting" are "paint".
        required: false
        schema:
          type: boolean
      - name: ngrams
        in: query
        description: 'Also counts runs of up to this many words of `text`: 1, 2 or 3.'
        required: false
        schema:
          type: integer
          minimum: 0
      - name: clean_text
        in: query
        description: False to leave HTML, web and mail addresses, and words broken by a hyphen in `text`.
        required: false
        schema:
          type: boolean
      - name: taxonomy_rank
        in: query
        description: |-
          Sums the tokens up to this rank of their lineages, or picks it from a table that lists
          several.
        required: false
        schema:
          $ref: '#/components/schemas/Rank'
      - name: taxonomy_levels
        in: query
        description: |-
          The rank of each level of the lineages, with commas between, where they do not show it.
          Levels with another name than a rank's are passed over.
        required: false
        schema:
          type: string
      - name: stacked
        in: query
        description: |-
          Whether a token such as `A|B` is also counted in the token `A`, where the sums do not show
          it.
        required: false
        schema:
          type: boolean
      - name: where
        in: query
        description: |-
          Keeps only the rows or samples with `COLUMN=VALUE`. Repeat the option for several: values
          for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: drop_tokens
        in: query
        description: Drops tokens whose label or lineage contains this, in any letter case. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: keep
        in: query
        description: |-
          A label or a column to take as it stands, though it could be a blank, a total, a measure, a
          control or a list. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: similar_labels
        in: query
        description: What to do with labels that differ only in their spelling, such as `P02` and `p02`.
        required: false
        schema:
          $ref: '#/components/schemas/SimilarLabels'
      - name: fill_down
        in: query
        description: |-
          True if a blank subject or time repeats the one above it, as in a pivot table, and false if
          its row is to be dropped.
        required: false
        schema:
          type: boolean
      - name: drop_negative
        in: query
        description: Leaves out the rows of a long table whose count is negative, such as returns.
        required: false
        schema:
          type: boolean
      - name: min_count
        in: query
        description: Drops tokens whose total is under this.
        required: false
        schema:
          type: number
          format: double
      - name: min_cell_share
        in: query
        description: Drops tokens that are in less than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: max_cell_share
        in: query
        description: Drops tokens that are in more than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: top_tokens
        in: query
        description: Keeps only this many tokens, those with the largest totals.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: min_cell_length
        in: query
        description: Drops cells whose total is under this, after tokens are dropped.
        required: false
        schema:
          type: number
          format: double
      - name: min_cells
        in: query
        description: Drops labels of mode 1 with fewer observed cells than this, after cells are dropped.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: mode2_order
        in: query
        description: 'The labels of mode 2 in the order wanted: with commas between, or by repeating the option.'
        required: false
        schema:
          type: array
          items:
            type: string
      - name: sheet
        in: query
        description: |-
          The sheet to read if `table` is a workbook with several, or `*` for all of them as one
          table.
        required: false
        schema:
          type: string
      - name: metadata_sheet
        in: query
        description: The same for `metadata`.
        required: false
        schema:
          type: string
      - name: taxonomy_sheet
        in: query
        description: The same for `taxonomy`.
        required: false
        schema:
          type: string
      - name: measurements_sheet
        in: query
        description: The same for `measurements`.
        required: false
        schema:
          type: string
      - name: layer
        in: query
        description: The layer of an AnnData file that holds the counts, or `raw`. The default is `X`.
        required: false
        schema:
          type: string
      - name: mode2_bin
        in: query
        description: |-
          Groups mode 2. For numbers, a width such as `7`. For dates, `hour`, `day`, `week`, `month`,
          `quarter`, `year`, days such as `14d`, `hour_of_day`, `weekday` or `month_of_year`.
        required: false
        schema:
          type: string
      - name: samples
        in: query
        description: |-
          `separate` if rows of text, or samples, that fall in one cell are each to keep a mixture of
          their own. `mode1` and `mode2` may then be left out.
        required: false
        schema:
          $ref: '#/components/schemas/Samples'
      - name: depth
        in: query
        description: For proportions, the column with the number of counts behind each sample, such as its reads.
        required: false
        schema:
          type: string
      - name: sample_id
        in: query
        description: |-
          The metadata's column of sample ids, where the ids do not show it. With `samples=separate`
          and no metadata, the column that names each document or sample.
        required: false
        schema:
          type: string
      - name: samples_in
        in: query
        description: Where a wide table or a square matrix has its samples, where the ids do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: ignore
        in: query
        description: |-
          A column that gives no counts and tells no samples apart, or the exact label of a subject,
          time or token to leave out. Repeat the option for several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: values_are
        in: query
        description: Whether the values are counts or proportions, where their sums do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/ValuesAre'
      - name: delimiter
        in: query
        description: The character between columns, where the file does not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Delimiter'
      - name: decimal
        in: query
        description: The decimal mark, where the numbers do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Decimal'
      - name: date_order
        in: query
        description: The order of day, month and year in mode 2, where the dates do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/DateOrder'
      - name: encoding
        in: query
        description: The text encoding, such as `windows-1250`, of a file that is not UTF-8.
        required: false
        schema:
          type: string
      - name: header
        in: query
        description: Whether a long table starts with column names, where its first row does not show it.
        required: false
        schema:
          type: boolean
      - name: quoted
        in: query
        description: False if double quotes in `table` are ordinary characters, and never enclose a field.
        required: false
        schema:
          type: boolean
      - name: Idempotency-Key
        in: header
        description: The same request with the same key gets what the first one made, for as long as that exists.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/UploadForm'
            encoding:
              mode1:
                style: form
                explode: true
              mode2:
                style: form
                explode: true
              where:
                style: form
                explode: true
              drop_tokens:
                style: form
                explode: true
              keep:
                style: form
                explode: true
              mode2_order:
                style: form
                explode: true
              ignore:
                style: form
                explode: true
          application/json:
            schema:
              $ref: '#/components/schemas/JsonTensor'
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/RawFile'
        required: true
      responses:
        '201':
          description: The tensor, now durable
          headers:
            Location:
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Tensor'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors/preview:
    post:
      tags:
      - tensors
      summary: Try an upload without storing it
      description: |-
        Shows the columns and suggests their parts, even where the options are not yet enough to make a
        tensor. Files that are sent as `file` have their own parts told too.
      operationId: preview_tensor
      parameters:
      - name: name
        in: query
        description: A name to know it by.
        required: false
        schema:
          type: string
      - name: mode1
        in: query
        description: |-
          The column that holds mode 1, or the number of an array's axis, from 1. Repeat the option to
          combine several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: mode2
        in: query
        description: The same for mode 2.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: token
        in: query
        description: The column of a long table that holds the tokens.
        required: false
        schema:
          type: string
      - name: count
        in: query
        description: |-
          The column of a long table that holds the counts. Without one, each row counts once. For
          STAR's files, `forward` or `reverse` in place of `unstranded`.
        required: false
        schema:
          type: string
      - name: mode2_in
        in: query
        description: |-
          `columns` if the table has a column of counts for each label of mode 2, beside its columns
          for mode 1 and the token.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: token_separator
        in: query
        description: The text between tokens, where one field of `token` holds several.
        required: false
        schema:
          type: string
      - name: text
        in: query
        description: A column of raw text to split into words, in place of `token`.
        required: false
        schema:
          type: string
      - name: language
        in: query
        description: |-
          The two-letter code of the language whose stop words are left out of `text`, or `none`. The
          default is the language that the text is in, or else `en`.
        required: false
        schema:
          type: string
      - name: stop_words
        in: query
        description: |-
          Words to leave out of `text`, between commas or spaces: in place of a list, or as well as
          that of `language`.
        required: false
        schema:
          type: string
      - name: stem
        in: query
        description: Cuts the words of `text` to their stems, so that "painted" and "painting" are "paint".
        required: false
        schema:
          type: boolean
      - name: ngrams
        in: query
        description: 'Also counts runs of up to this many words of `text`: 1, 2 or 3.'
        required: false
        schema:
          type: integer
          minimum: 0
      - name: clean_text
        in: query
        description: False to leave HTML, web and mail addresses, and words broken by a hyphen in `text`.
        required: false
        schema:
          type: boolean
      - name: taxonomy_rank
        in: query
        description: |-
          Sums the tokens up to this rank of their lineages, or picks it from a table that lists
          several.
        required: false
        schema:
          $ref: '#/components/schemas/Rank'
      - name: taxonomy_levels
        in: query
        description: |-
          The rank of each level of the lineages, with commas between, where they do not show it.
          Levels with another name than a rank's are passed over.
        required: false
        schema:
          type: string
      - name: stacked
        in: query
        description: |-
          Whether a token such as `A|B` is also counted in the token `A`, where the sums do not show
          it.
        required: false
        schema:
          type: boolean
      - name: where
        in: query
        description: |-
          Keeps only the rows or samples with `COLUMN=VALUE`. Repeat the option for several: values
          for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: drop_tokens
        in: query
        description: Drops tokens whose label or lineage contains this, in any letter case. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: keep
        in: query
        description: |-
          A label or a column to take as it stands, though it could be a blank, a total, a measure, a
          control or a list. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: similar_labels
        in: query
        description: What to do with labels that differ only in their spelling, such as `P02` and `p02`.
        required: false
        schema:
          $ref: '#/components/schemas/SimilarLabels'
      - name: fill_down
        in: query
        description: |-
          True if a blank subject or time repeats the one above it, as in a pivot table, and false if
          its row is to be dropped.
        required: false
        schema:
          type: boolean
      - name: drop_negative
        in: query
        description: Leaves out the rows of a long table whose count is negative, such as returns.
        required: false
        schema:
          type: boolean
      - name: min_count
        in: query
        description: Drops tokens whose total is under this.
        required: false
        schema:
          type: number
          format: double
      - name: min_cell_share
        in: query
        description: Drops tokens that are in less than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: max_cell_share
        in: query
        description: Drops tokens that are in more than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: top_tokens
        in: query
        description: Keeps only this many tokens, those with the largest totals.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: min_cell_length
        in: query
        description: Drops cells whose total is under this, after tokens are dropped.
        required: false
        schema:
          type: number
          format: double
      - name: min_cells
        in: query
        description: Drops labels of mode 1 with fewer observed cells than this, after cells are dropped.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: mode2_order
        in: query
        description: 'The labels of mode 2 in the order wanted: with commas between, or by repeating the option.'
        required: false
        schema:
          type: array
          items:
            type: string
      - name: sheet
        in: query
        description: |-
          The sheet to read if `table` is a workbook with several, or `*` for all of them as one
          table.
        required: false
        schema:
          type: string
      - name: metadata_sheet
        in: query
        description: The same for `metadata`.
        required: false
        schema:
          type: string
      - name: taxonomy_sheet
        in: query
        description: The same for `taxonomy`.
        required: false
        schema:
          type: string
      - name: measurements_sheet
        in: query
        description: The same for `measurements`.
        required: false
        schema:
          type: string
      - name: layer
        in: query
        description: The layer of an AnnData file that holds the counts, or `raw`. The default is `X`.
        required: false
        schema:
          type: string
      - name: mode2_bin
        in: query
        description: |-
          Groups mode 2. For numbers, a width such as `7`. For dates, `hour`, `day`, `week`, `month`,
          `quarter`, `year`, days such as `14d`, `hour_of_day`, `weekday` or `month_of_year`.
        required: false
        schema:
          type: string
      - name: samples
        in: query
        description: |-
          `separate` if rows of text, or samples, that fall in one cell are each to keep a mixture of
          their own. `mode1` and `mode2` may then be left out.
        required: false
        schema:
          $ref: '#/components/schemas/Samples'
      - name: depth
        in: query
        description: For proportions, the column with the number of counts behind each sample, such as its reads.
        required: false
        schema:
          type: string
      - name: sample_id
        in: query
        description: |-
          The metadata's column of sample ids, where the ids do not show it. With `samples=separate`
          and no metadata, the column that names each document or sample.
        required: false
        schema:
          type: string
      - name: samples_in
        in: query
        description: Where a wide table or a square matrix has its samples, where the ids do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: ignore
        in: query
        description: |-
          A column that gives no counts and tells no samples apart, or the exact label of a subject,
          time or token to leave out. Repeat the option for several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: values_are
        in: query
        description: Whether the values are counts or proportions, where their sums do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/ValuesAre'
      - name: delimiter
        in: query
        description: The character between columns, where the file does not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Delimiter'
      - name: decimal
        in: query
        description: The decimal mark, where the numbers do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Decimal'
      - name: date_order
        in: query
        description: The order of day, month and year in mode 2, where the dates do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/DateOrder'
      - name: encoding
        in: query
        description: The text encoding, such as `windows-1250`, of a file that is not UTF-8.
        required: false
        schema:
          type: string
      - name: header
        in: query
        description: Whether a long table starts with column names, where its first row does not show it.
        required: false
        schema:
          type: boolean
      - name: quoted
        in: query
        description: False if double quotes in `table` are ordinary characters, and never enclose a field.
        required: false
        schema:
          type: boolean
      - name: hold
        in: query
        description: Keeps the files for up to half an hour, for further previews and for the upload itself.
        required: false
        schema:
          type: boolean
      requestBody:
        content:
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/PreviewForm'
            encoding:
              file:
                style: form
                explode: true
              mode1:
                style: form
                explode: true
              mode2:
                style: form
                explode: true
              where:
                style: form
                explode: true
              drop_tokens:
                style: form
                explode: true
              keep:
                style: form
                explode: true
              mode2_order:
                style: form
                explode: true
              ignore:
                style: form
                explode: true
          application/json:
            schema:
              $ref: '#/components/schemas/JsonTensor'
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/RawFile'
        required: true
      responses:
        '200':
          description: The columns, a few rows, and the tensor that would result
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Preview'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors/{id}:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - tensors
      summary: Describe a tensor
      operationId: get_tensor
      responses:
        '200':
          description: The tensor
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Tensor'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
    delete:
      tags:
      - tensors
      summary: Delete a tensor
      description: |-
        Refused with 409 while jobs use it, unless `cascade=true`. Only an admin's cascade deletes other
        people's jobs.
      operationId: delete_tensor
      parameters:
      - name: cascade
        in: query
        description: Delete the tensor's jobs and their results too.
        required: false
        schema:
          type: boolean
      responses:
        '204':
          description: Deleted
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
    patch:
      tags:
      - tensors
      summary: Rename a tensor, or share it with the lab
      description: |-
        Once it is shared, others can then read it and submit jobs on it. Those jobs are theirs, and stay so if it is taken
        back.
      operationId: share_tensor
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Sharing'
        required: true
      responses:
        '200':
          description: The tensor
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Tensor'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors/{id}/covariates:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - tensors
      summary: The metadata's other columns, by sample
      operationId: get_covariates
      parameters:
      - name: cursor
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: The most items on the page.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 1
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: 'In label order: 10,000 samples by default, and at most 100,000'
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Page_SampleCovariates'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors/{id}/entries:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - tensors
      summary: The tensor as a long table
      description: |-
        Uploading it gives the same tensor, with its labels sorted. A label with no counts has one row
        with a count of 0.
      operationId: get_entries
      responses:
        '200':
          description: Mode 1, mode 2, token and count
          content:
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors/{id}/figures/scree.pdf:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - figures
      summary: The scree of a tensor as a figure
      operationId: get_scree_pdf
      parameters:
      - name: count
        in: query
        description: How many values for each mode. The default is 20.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 100
          minimum: 1
      - name: cell_length
        in: query
        description: The number of draws behind each cell, for a tensor of proportions.
        required: false
        schema:
          type: number
          format: double
          minimum: 1
      - name: caption
        in: query
        description: False leaves out the title and the caption, which a journal sets by itself.
        required: false
        schema:
          type: boolean
      - name: dpi
        in: query
        description: For PNG, at a width of 180 mm. The default is 300.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 1200
          minimum: 1
      responses:
        '200':
          description: The figure
          content:
            application/pdf:
              schema:
                $ref: '#/components/schemas/RawFile'
            application/octet-stream:
              schema:
                $ref: '#/components/schemas/RawFile'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors/{id}/figures/scree.png:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - figures
      summary: The scree of a tensor as a figure
      operationId: get_scree_png
      parameters:
      - name: count
        in: query
        description: How many values for each mode. The default is 20.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 100
          minimum: 1
      - name: cell_length
        in: query
        description: The number of draws behind each cell, for a tensor of proportions.
        required: false
        schema:
          type: number
          format: double
          minimum: 1
      - name: caption
        in: query
        description: False leaves out the title and the caption, which a journal sets by itself.
        required: false
        schema:
          type: boolean
      - name: dpi
        in: query
        description: For PNG, at a width of 180 mm. The default is 300.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 1200
          minimum: 1
      responses:
        '200':
          description: The figure
          content:
            image/png:
              schema:
                $ref: '#/components/schemas/RawFile'
            application/octet-stream:
              schema:
                $ref: '#/components/schemas/RawFile'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors/{id}/figures/scree.svg:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - figures
      summary: The scree of a tensor as a figure
      operationId: get_scree_figure
      parameters:
      - name: count
        in: query
        description: How many values for each mode. The default is 20.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 100
          minimum: 1
      - name: cell_length
        in: query
        description: The number of draws behind each cell, for a tensor of proportions.
        required: false
        schema:
          type: number
          format: double
          minimum: 1
      - name: caption
        in: query
        description: False leaves out the title and the caption, which a journal sets by itself.
        required: false
        schema:
          type: boolean
      - name: dpi
        in: query
        description: For PNG, at a width of 180 mm. The default is 300.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 1200
          minimum: 1
      responses:
        '200':
          description: The figure
          content:
            image/svg+xml:
              schema:
                type: string
            text/plain:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors/{id}/labels/{mode}:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    - name: mode
      in: path
      required: true
      schema:
        type: integer
        maximum: 3
        minimum: 1
    get:
      tags:
      - tensors
      summary: The labels of one mode, in order
      operationId: get_labels
      responses:
        '200':
          description: The labels
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/LabelList'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors/{id}/measurements:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - tensors
      summary: The measurements as a wide table, with a row for each observed cell
      description: A cell that holds several samples has the mean of their values.
      operationId: get_measurements
      responses:
        '200':
          description: Mode 1, mode 2, the sample if those are kept apart, and each measurement
          content:
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors/{id}/rows:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    post:
      tags:
      - tensors
      summary: Add rows to a tensor
      description: |-
        Gives a new tensor, as if all the rows had been uploaded together, and leaves the old one as it
        is. The new rows are read with the old one's options, and any that are given replace those.
      operationId: add_rows
      parameters:
      - name: name
        in: query
        description: A name to know it by.
        required: false
        schema:
          type: string
      - name: mode1
        in: query
        description: |-
          The column that holds mode 1, or the number of an array's axis, from 1. Repeat the option to
          combine several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: mode2
        in: query
        description: The same for mode 2.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: token
        in: query
        description: The column of a long table that holds the tokens.
        required: false
        schema:
          type: string
      - name: count
        in: query
        description: |-
          The column of a long table that holds the counts. Without one, each row counts once. For
          STAR's files, `forward` or `reverse` in place of `unstranded`.
        required: false
        schema:
          type: string
      - name: mode2_in
        in: query
        description: |-
          `columns` if the table has a column of counts for each label of mode 2, beside its columns
          for mode 1 and the token.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: token_separator
        in: query
        description: The text between tokens, where one field of `token` holds several.
        required: false
        schema:
          type: string
      - name: text
        in: query
        description: A column of raw text to split into words, in place of `token`.
        required: false
        schema:
          type: string
      - name: language
        in: query
        description: |-
          The two-letter code of the language whose stop words are left out of `text`, or `none`. The
          default is the language that the text is in, or else `en`.
        required: false
        schema:
          type: string
      - name: stop_words
        in: query
        description: |-
          Words to leave out of `text`, between commas or spaces: in place of a list, or as well as
          that of `language`.
        required: false
        schema:
          type: string
      - name: stem
        in: query
        description: Cuts the words of `text` to their stems, so that "painted" and "painting" are "paint".
        required: false
        schema:
          type: boolean
      - name: ngrams
        in: query
        description: 'Also counts runs of up to this many words of `text`: 1, 2 or 3.'
        required: false
        schema:
          type: integer
          minimum: 0
      - name: clean_text
        in: query
        description: False to leave HTML, web and mail addresses, and words broken by a hyphen in `text`.
        required: false
        schema:
          type: boolean
      - name: taxonomy_rank
        in: query
        description: |-
          Sums the tokens up to this rank of their lineages, or picks it from a table that lists
          several.
        required: false
        schema:
          $ref: '#/components/schemas/Rank'
      - name: taxonomy_levels
        in: query
        description: |-
          The rank of each level of the lineages, with commas between, where they do not show it.
          Levels with another name than a rank's are passed over.
        required: false
        schema:
          type: string
      - name: stacked
        in: query
        description: |-
          Whether a token such as `A|B` is also counted in the token `A`, where the sums do not show
          it.
        required: false
        schema:
          type: boolean
      - name: where
        in: query
        description: |-
          Keeps only the rows or samples with `COLUMN=VALUE`. Repeat the option for several: values
          for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: drop_tokens
        in: query
        description: Drops tokens whose label or lineage contains this, in any letter case. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: keep
        in: query
        description: |-
          A label or a column to take as it stands, though it could be a blank, a total, a measure, a
          control or a list. Can be repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: similar_labels
        in: query
        description: What to do with labels that differ only in their spelling, such as `P02` and `p02`.
        required: false
        schema:
          $ref: '#/components/schemas/SimilarLabels'
      - name: fill_down
        in: query
        description: |-
          True if a blank subject or time repeats the one above it, as in a pivot table, and false if
          its row is to be dropped.
        required: false
        schema:
          type: boolean
      - name: drop_negative
        in: query
        description: Leaves out the rows of a long table whose count is negative, such as returns.
        required: false
        schema:
          type: boolean
      - name: min_count
        in: query
        description: Drops tokens whose total is under this.
        required: false
        schema:
          type: number
          format: double
      - name: min_cell_share
        in: query
        description: Drops tokens that are in less than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: max_cell_share
        in: query
        description: Drops tokens that are in more than this share of the observed cells.
        required: false
        schema:
          type: number
          format: double
      - name: top_tokens
        in: query
        description: Keeps only this many tokens, those with the largest totals.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: min_cell_length
        in: query
        description: Drops cells whose total is under this, after tokens are dropped.
        required: false
        schema:
          type: number
          format: double
      - name: min_cells
        in: query
        description: Drops labels of mode 1 with fewer observed cells than this, after cells are dropped.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: mode2_order
        in: query
        description: 'The labels of mode 2 in the order wanted: with commas between, or by repeating the option.'
        required: false
        schema:
          type: array
          items:
            type: string
      - name: sheet
        in: query
        description: |-
          The sheet to read if `table` is a workbook with several, or `*` for all of them as one
          table.
        required: false
        schema:
          type: string
      - name: metadata_sheet
        in: query
        description: The same for `metadata`.
        required: false
        schema:
          type: string
      - name: taxonomy_sheet
        in: query
        description: The same for `taxonomy`.
        required: false
        schema:
          type: string
      - name: measurements_sheet
        in: query
        description: The same for `measurements`.
        required: false
        schema:
          type: string
      - name: layer
        in: query
        description: The layer of an AnnData file that holds the counts, or `raw`. The default is `X`.
        required: false
        schema:
          type: string
      - name: mode2_bin
        in: query
        description: |-
          Groups mode 2. For numbers, a width such as `7`. For dates, `hour`, `day`, `week`, `month`,
          `quarter`, `year`, days such as `14d`, `hour_of_day`, `weekday` or `month_of_year`.
        required: false
        schema:
          type: string
      - name: samples
        in: query
        description: |-
          `separate` if rows of text, or samples, that fall in one cell are each to keep a mixture of
          their own. `mode1` and `mode2` may then be left out.
        required: false
        schema:
          $ref: '#/components/schemas/Samples'
      - name: depth
        in: query
        description: For proportions, the column with the number of counts behind each sample, such as its reads.
        required: false
        schema:
          type: string
      - name: sample_id
        in: query
        description: |-
          The metadata's column of sample ids, where the ids do not show it. With `samples=separate`
          and no metadata, the column that names each document or sample.
        required: false
        schema:
          type: string
      - name: samples_in
        in: query
        description: Where a wide table or a square matrix has its samples, where the ids do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: ignore
        in: query
        description: |-
          A column that gives no counts and tells no samples apart, or the exact label of a subject,
          time or token to leave out. Repeat the option for several.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: values_are
        in: query
        description: Whether the values are counts or proportions, where their sums do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/ValuesAre'
      - name: delimiter
        in: query
        description: The character between columns, where the file does not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Delimiter'
      - name: decimal
        in: query
        description: The decimal mark, where the numbers do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Decimal'
      - name: date_order
        in: query
        description: The order of day, month and year in mode 2, where the dates do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/DateOrder'
      - name: encoding
        in: query
        description: The text encoding, such as `windows-1250`, of a file that is not UTF-8.
        required: false
        schema:
          type: string
      - name: header
        in: query
        description: Whether a long table starts with column names, where its first row does not show it.
        required: false
        schema:
          type: boolean
      - name: quoted
        in: query
        description: False if double quotes in `table` are ordinary characters, and never enclose a field.
        required: false
        schema:
          type: boolean
      - name: repeated
        in: query
        description: What to do with a cell that the tensor has already. Without this, such a cell is refused.
        required: false
        schema:
          type: string
          description: What to do with a cell that both the earlier rows and the new ones have.
          enum:
          - replace
          - add
      - name: Idempotency-Key
        in: header
        description: The same request with the same key gets what the first one made, for as long as that exists.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/UploadForm'
            encoding:
              mode1:
                style: form
                explode: true
              mode2:
                style: form
                explode: true
              where:
                style: form
                explode: true
              drop_tokens:
                style: form
                explode: true
              keep:
                style: form
                explode: true
              mode2_order:
                style: form
                explode: true
              ignore:
                style: form
                explode: true
          application/json:
            schema:
              $ref: '#/components/schemas/JsonTensor'
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/RawFile'
        required: true
      responses:
        '201':
          description: The new tensor, now durable
          headers:
            Location:
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Tensor'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors/{id}/scree:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - tensors
      summary: Each mode's leading singular values, with a noise floor
      operationId: get_scree
      parameters:
      - name: count
        in: query
        description: How many values for each mode. The default is 20.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 100
          minimum: 1
      - name: cell_length
        in: query
        description: The number of draws behind each cell, for a tensor of proportions.
        required: false
        schema:
          type: number
          format: double
          minimum: 1
      - name: format
        in: query
        description: |-
          `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
          then leads to the next page.
        required: false
        schema:
          $ref: '#/components/schemas/FormatName'
      - name: only
        in: query
        description: |-
          For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
          for several: values for one column are alternatives.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: from
        in: query
        description: 'For flat rows that have a time: the first to keep.'
        required: false
        schema:
          type: string
      - name: to
        in: query
        description: The last.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: The spectra of the frequencies
          content:
            application/json:
              schema:
                anyOf:
                - $ref: '#/components/schemas/Scree'
                - type: array
                  items:
                    type: object
                  description: 'For `format=records`: flat rows.'
            text/csv:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors/{id}/truth:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - tensors
      summary: The model that a simulated tensor was drawn from
      operationId: get_truth
      responses:
        '200':
          description: Its components are in no particular order
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Truth'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
  /v1/tensors/{id}/variables:
    parameters:
    - name: id
      in: path
      required: true
      schema:
        type: string
        format: uuid
    get:
      tags:
      - tensors
      summary: What a figure or a test can be split by
      description: These are the first two modes, their parts, and the metadata's columns.
      operationId: get_variables
      responses:
        '200':
          description: Each with its first values
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Variables'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - api_key: []
      - {}
components:
  schemas:
    AlignedTopic:
      type: object
      description: One topic of one model.
      required:
      - model
      - component
      - share
      - path
      - coherence
      - top_tokens
      properties:
        model:
          type: integer
          description: The number of topics in its model.
          minimum: 0
        component:
          type: string
          description: Its name, such as `topic_1`.
        share:
          type: number
          format: double
          description: Its mean weight over the cells.
        path:
          type: integer
          description: The number of the largest model's topic that it leads to.
          minimum: 0
        coherence:
          type: number
          format: double
          description: 'From 0 to 1: how closely it matches the topics on its path in other models.'
        refinement:
          type:
          - number
          - 'null'
          format: double
          description: |-
            Near the model's number of topics if later topics each descend from one, and near 1 if they
            recombine. Null in the largest model.
        top_tokens:
          type: array
          items:
            type: string
          description: Its three heaviest tokens.
        fit_topic:
          type:
          - integer
          - 'null'
          description: 'With `fit_id`: the number of that fit''s topic that it has most in common with.'
          minimum: 0
    Alignment:
      type: object
      description: How topics persist, split and recombine as their number grows.
      required:
      - topics
      - weights
      properties:
        topics:
          type: array
          items:
            $ref: '#/components/schemas/AlignedTopic'
          description: Model by model. Each model's topics have the numbers that a fit at its ranks gives them.
        weights:
          type: array
          items:
            $ref: '#/components/schemas/Link'
          description: For every pair of models.
    Analysis:
      oneOf:
      - $ref: '#/components/schemas/RankSearchResult'
      - $ref: '#/components/schemas/AlignmentResult'
      - $ref: '#/components/schemas/ComparisonResult'
      - $ref: '#/components/schemas/StabilityResult'
      - $ref: '#/components/schemas/AssociationsResult'
      - $ref: '#/components/schemas/OrdinationResult'
      - $ref: '#/components/schemas/ResolutionResult'
      - $ref: '#/components/schemas/OutcomeResult'
      - $ref: '#/components/schemas/ReplicationResult'
      discriminator:
        propertyName: kind
        mapping:
          rank_search: '#/components/schemas/RankSearchResult'
          alignment: '#/components/schemas/AlignmentResult'
          comparison: '#/components/schemas/ComparisonResult'
          stability: '#/components/schemas/StabilityResult'
          associations: '#/components/schemas/AssociationsResult'
          ordination: '#/components/schemas/OrdinationResult'
          resolution: '#/components/schemas/ResolutionResult'
          outcome: '#/components/schemas/OutcomeResult'
          replication: '#/components/schemas/ReplicationResult'
    Associations:
      type: object
      description: The effects of some covariates.
      required:
      - target
      - rows
      - dropped_rows
      - clusters
      - log_likelihood
      - intercepts
      - effects
      properties:
        target:
          $ref: '#/components/schemas/Target'
          description: What was explained.
        part:
          type:
          - string
          - 'null'
          description: The part whose memberships those were, with ranks by part.
        rows:
          type: integer
          description: How many were used.
          minimum: 0
        dropped_rows:
          type: integer
          description: For a blank covariate, or for having too few counts or no measurement.
          minimum: 0
        clusters:
          type: integer
          description: How many units were taken as independent.
          minimum: 0
        unit:
          type:
          - string
          - 'null'
          description: 'What those units are: `cluster_by`, or else the subjects or, for `mode2`, its labels.'
        log_likelihood:
          type:
          - number
          - 'null'
          format: double
          description: Of the Dirichlet regression. Null without one.
        intercepts:
          type: array
          items:
            type: number
            format: double
          description: |-
            For each component, the logarithm of its Dirichlet parameter at reference levels and zeros.
            Empty without that regression.
        effects:
          type: array
          items:
            $ref: '#/components/schemas/Effect'
          description: |-
            Term by term, one for each component. A smooth curve has them only for tokens and
            measurements, where the smallest p-values of each term come first.
        overall:
          type: array
          items:
            $ref: '#/components/schemas/OverallTest'
          description: One test for each covariate and interaction. Tokens and measurements have `screens` instead.
        screens:
          type: array
          items:
            $ref: '#/components/schemas/Screen'
          description: What each run of `effects` on tokens or measurements comes to.
        too_rare:
          type:
          - integer
          - 'null'
          description: How many tokens or measurements vary in too few units for a test. They have no effects.
          minimum: 0
        topic_tokens:
          type: array
          items:
            type: array
            items:
              type: string
          description: For each topic of the fit, the tokens that best tell it from the others.
    Caller:
      type: object
      required:
      - role
      properties:
        owner:
          type:
          - string
          - 'null'
          description: Null on a server without authentication.
        role:
          $ref: '#/components/schemas/Role'
    Candidate:
      type: object
      description: Some numbers of groups, and how well they predict the mixtures of held-out cells.
      required:
      - ranks
      - cross_entropy
      - difference
      - on_path
      properties:
        ranks:
          type: array
          items:
            type: integer
            minimum: 0
          description: K1, K2 and K3.
        by_part:
          type:
          - string
          - 'null'
          description: With ranks by part, those of each, such as `3x2,4,5`.
        cross_entropy:
          type: number
          format: double
          description: The mean over held-out cells, in nats. Lower is better.
        standard_error:
          type:
          - number
          - 'null'
          format: double
          description: Of that mean. Null with a single held-out cell, as is the next.
        difference:
          type: number
          format: double
          description: The cross-entropy less that of the recommended ranks.
        difference_error:
          type:
          - number
          - 'null'
          format: double
          description: Of that difference, cell by cell, which is far smaller than the errors of its two sides.
        on_path:
          type: boolean
          description: Whether the search preferred these ranks at some point.
        is_too_high:
          type:
          - boolean
          - 'null'
          description: 'Only in results of format 2 or earlier: whether fits warned that these ranks are too high.'
    ColouredTopic:
      allOf:
      - $ref: '#/components/schemas/Topic'
      - type: object
        required:
        - colour
        - signature
        properties:
          colour:
            type: string
            description: 'As `#rrggbb`: the one that it has in every figure.'
          name:
            type:
            - string
            - 'null'
            description: The one that a user gave it.
          signature:
            type: array
            items:
              type: string
            description: The three tokens that best tell it from the others, as figures call them.
    Columns:
      type: object
      description: The columns that played each part.
      required:
      - mode1
      - mode2
      properties:
        mode1:
          type: array
          items:
            type: string
        mode2:
          type: array
          items:
            type: string
        token:
          type:
          - string
          - 'null'
        count:
          type:
          - string
          - 'null'
        sample_id:
          type:
          - string
          - 'null'
    Comparison:
      type: object
      description: Several methods, scored on the same held-out cells.
      required:
      - ranks
      - methods
      properties:
        ranks:
          type: array
          items:
            type: integer
            minimum: 0
          description: Those that every method was given.
        methods:
          type: array
          items:
            $ref: '#/components/schemas/MethodScore'
          description: |-
            From the lowest cross-entropy on the held-out cells. A method that failed is in the job's
            warnings instead.
        by_part:
          type:
          - string
          - 'null'
          description: With ranks by part, those of each, such as `3x2,4,5`.
        predictors:
          type: array
          items:
            $ref: '#/components/schemas/HeldOutScore'
          description: The best method beside its personal predictions and plain baselines, on the same cells.
    Content:
      oneOf:
      - $ref: '#/components/schemas/RankSearchResult'
      - $ref: '#/components/schemas/AlignmentResult'
      - $ref: '#/components/schemas/ComparisonResult'
      - $ref: '#/components/schemas/StabilityResult'
      - $ref: '#/components/schemas/AssociationsResult'
      - $ref: '#/components/schemas/OrdinationResult'
      - $ref: '#/components/schemas/ResolutionResult'
      - $ref: '#/components/schemas/OutcomeResult'
      - $ref: '#/components/schemas/ReplicationResult'
      - $ref: '#/components/schemas/FitResult'
      discriminator:
        propertyName: kind
        mapping:
          rank_search: '#/components/schemas/RankSearchResult'
          alignment: '#/components/schemas/AlignmentResult'
          comparison: '#/components/schemas/ComparisonResult'
          stability: '#/components/schemas/StabilityResult'
          associations: '#/components/schemas/AssociationsResult'
          ordination: '#/components/schemas/OrdinationResult'
          resolution: '#/components/schemas/ResolutionResult'
          outcome: '#/components/schemas/OutcomeResult'
          replication: '#/components/schemas/ReplicationResult'
          fit: '#/components/schemas/FitResult'
    Core:
      type: object
      required:
      - shape
      - values
      properties:
        shape:
          type: array
          items:
            type: integer
            minimum: 0
        values:
          type: array
          items:
            type: array
            items:
              type: array
              items:
                type: number
                format: double
          description: |-
            `values[a][b]` is the topic mixture of mode-1 group `a` with mode-2 group `b`, and sums to
            1.
        axes:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/CoreAxis'
          description: 'With ranks by part: an axis for each part or whole mode, and the topics last.'
        by_axis:
          type:
          - array
          - 'null'
          items: {}
          description: 'With those: the same values, in lists as deep as there are axes.'
        names:
          type:
          - array
          - 'null'
          items:
            type: array
            items:
              type:
              - string
              - 'null'
          description: 'If the job has any `names`: for each mode, that of each component or null.'
    CoreAxis:
      type: object
      required:
      - mode
      - name
      - rank
      properties:
        mode:
          type: integer
          minimum: 0
        name:
          type: string
          description: Of the part, or of the whole mode.
        rank:
          type: integer
          minimum: 0
    DateOrder:
      type: string
      enum:
      - dmy
      - mdy
      - ymd
      - text
    Decimal:
      type: string
      enum:
      - point
      - comma
    Delimiter:
      type: string
      enum:
      - tab
      - semicolon
      - comma
      - pipe
      - space
    Design:
      type: object
      description: |-
        What to simulate. With the defaults, memberships and core are uniform on the simplex, the
        topics' weights are uniform numbers normalized, and the counts are multinomial.
      required:
      - shape
      - ranks
      - cell_length
      properties:
        shape:
          type: array
          items:
            type: integer
            minimum: 0
          description: N1, N2 and R.
          example:
          - 30
          - 10
          - 200
          maxItems: 3
          minItems: 3
        ranks:
          type: array
          items:
            type: integer
            minimum: 0
          description: K1, K2 and K3.
          example:
          - 2
          - 2
          - 3
          maxItems: 3
          minItems: 3
        cell_length:
          type: integer
          format: int32
          description: 'The paper''s M: the mean number of draws in a cell.'
          example: 500
          maximum: 1000000000
          minimum: 1
        anchors:
          type: boolean
          description: Makes the first labels and tokens pure, one for each component.
        zipf:
          type: boolean
          description: Makes the weight of a token fall with its number, by Zipf's law.
        length_spread:
          type: number
          format: double
          description: The standard deviation of the logarithm of a cell's length.
          maximum: 3
          minimum: 0
        dispersion:
          type: number
          format: double
          description: The rho of Dirichlet-multinomial counts.
          maximum: 1
          minimum: 0
        missing:
          type: number
          format: double
          description: The chance that a cell is missing.
          maximum: 0.99
          minimum: 0
        seed:
          type: integer
          format: uint64
          description: |-
            Fixes every random choice. The truth depends only on this, the shape, the ranks, `anchors`
            and `zipf`.
          minimum: 0
      additionalProperties: false
    Effect:
      allOf:
      - $ref: '#/components/schemas/Test'
        description: |-
          The change in the component's mean share or score, a token's log2 fold change, or a
          measurement's change in standard deviations. For an interaction, it is how much the one
          change differs with the other.
      - type: object
        required:
        - covariate
        - component
        - share
        properties:
          covariate:
            type: string
            description: Its name, or that of an interaction.
          level:
            type:
            - string
            - 'null'
            description: |-
              Null for a number, as is `reference`. An interaction of two categories has a colon between
              their levels.
          reference:
            type:
            - string
            - 'null'
            description: The level that it is compared with.
          component:
            type: string
            description: Its name, such as `group_1` or `topic_1`, or that of a token or a measurement.
          per:
            type:
            - number
            - 'null'
            format: double
            description: The rise in a number that the change is for, which is its standard deviation.
          smallest_p_value:
            type:
            - number
            - 'null'
            format: double
            description: The least that any data could have given.
          untested:
            oneOf:
            - $ref: '#/components/schemas/Untested'
              description: Why there is no p-value.
            - type: 'null'
          dirichlet_coefficient:
            type:
            - number
            - 'null'
            format: double
            description: |-
              The change in the logarithm of the component's Dirichlet parameter, for the level or one
              unit of the number. It has no test. Null for scores, and where the likelihood has no peak.
          model_standard_error:
            type:
            - number
            - 'null'
            format: double
            description: |-
              Only a result without a `unit` has it. There the fields from `estimate` to `q_value` are the
              Dirichlet coefficient's, and this is its error under that model.
          share:
            $ref: '#/components/schemas/Test'
            description: The change and its test again. It means the same in every stored result.
          at:
            type:
            - string
            - 'null'
            description: |-
              For a curve: the change is from the covariate's first value to this one, where it is
              clearest. It has no interval.
          prevalence:
            oneOf:
            - $ref: '#/components/schemas/Prevalence'
              description: A token's change in prevalence. The p-value covers it as well as the fold change.
            - type: 'null'
          topic:
            type:
            - string
            - 'null'
            description: The topic that gives a token the most of its counts.
          explained:
            type:
            - number
            - 'null'
            format: double
            description: How much of a token's change follows from the samples' topics, from 0 to 1.
          beyond_topics:
            oneOf:
            - $ref: '#/components/schemas/Test'
              description: A token's change between samples that have the same topics.
            - type: 'null'
          rows:
            type:
            - integer
            - 'null'
            description: How many rows have a value of a measurement.
            minimum: 0
          within:
            oneOf:
            - $ref: '#/components/schemas/Test'
              description: A topic's effect on a measurement, from each subject's own ups and downs alone.
            - type: 'null'
          between:
            oneOf:
            - $ref: '#/components/schemas/Test'
              description: The same from the subjects' means of the topic alone.
            - type: 'null'
      description: Of one number, or one level of a category, on one component.
    EmDiagnostics:
      type: object
      description: What `hosvd_em` chose from the data.
      properties:
        dispersion:
          type:
          - number
          - 'null'
          format: double
          description: |-
            For `hosvd_em`, the rho that the cells were weighted by. A cell of m draws counts as
            m / (1 + (m - 1) rho).
        concentration:
          type:
          - number
          - 'null'
          format: double
          description: |-
            For `hosvd_em`, the kappa that drew each sample's mixture towards the population's, in
            draws. Absent where the samples vary no more than the population's model says.
        membership_priors:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: |-
            For `hosvd_em`, the pseudo-count on each membership: one for each rank but that of the
            topics.
        prediction_priors:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: The same on the scale of the anchored memberships, which is the one that new labels get.
    Errors:
      type: object
      description: Fitted against observed frequencies, over some observed cells and all tokens.
      required:
      - cells
      - l1
      - mean_l1_per_cell
      - frobenius
      - relative_frobenius
      - log_likelihood_per_token
      - perplexity
      - cross_entropy_per_cell
      - floored_share
      properties:
        cells:
          type: integer
          description: How many cells the figures cover.
          minimum: 0
        l1:
          type: number
          format: double
          description: The sum of absolute differences.
        mean_l1_per_cell:
          type: number
          format: double
          description: '`l1` over `cells`: from 0 for a perfect fit to 2.'
        frobenius:
          type: number
          format: double
          description: The root of the sum of squared differences.
        relative_frobenius:
          type: number
          format: double
          description: '`frobenius` over the same norm of the observed frequencies.'
        log_likelihood_per_token:
          type: number
          format: double
          description: The mean natural logarithm of the fitted probability of a counted token.
        perplexity:
          type: number
          format: double
          description: '`exp(-log_likelihood_per_token)`'
        cross_entropy_per_cell:
          type: number
          format: double
          description: |-
            Minus the log-likelihood per token of each cell, averaged so that short and long cells count
            alike.
        deviance_explained:
          type:
          - number
          - 'null'
          format: double
          description: |-
            1 for a perfect fit, 0 for one no better than the corpus frequencies, negative for a worse
            one. Null where the corpus frequencies are themselves perfect.
        floored_share:
          type: number
          format: double
          description: |-
            The share of counted tokens whose fitted probability was raised for the likelihood figures:
            to a millionth of their corpus frequency, or, if no fitted cell has them, to half that of
            the rarest token.
    ExpectedCell:
      type: object
      required:
      - mode1
      - mode2
      - mixture
      - top_tokens
      properties:
        mode1:
          type: string
        mode2:
          type: string
        observed:
          type:
          - boolean
          - 'null'
          description: False for a missing cell. Null if the fit was saved without its counts.
        mixture:
          type: array
          items:
            type: number
            format: double
          description: The weight of each topic. It is the model's, even in a personal prediction.
        top_tokens:
          type: array
          items:
            $ref: '#/components/schemas/WeightedToken'
        own_share:
          type:
          - number
          - 'null'
          format: double
          description: In a personal prediction, how much of it comes from the subject's other cells.
        repeats:
          type:
          - string
          - 'null'
          description: |-
            For a time beyond the fitted ones: the nearest of those, which the model repeats. It makes
            no forecast.
    Factor:
      type: object
      required:
      - mode
      - name
      - labels
      - components
      - shares
      - values
      properties:
        mode:
          type: integer
          minimum: 0
        name:
          type: string
        labels:
          type: array
          items:
            type: string
        components:
          type: array
          items:
            type: string
        names:
          type:
          - array
          - 'null'
          items:
            type:
            - string
            - 'null'
          description: The name of each of those or null, if the job has any `names`.
        shares:
          type: array
          items:
            type: number
            format: double
          description: |-
            Each component's mean weight over the fitted cells. They are in decreasing order, except for
            a whole mode with ranks by part.
        values:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: One row a label. Rows sum to 1 in modes 1 and 2; columns sum to 1 in mode 3.
        next:
          type:
          - string
          - 'null'
          description: The `cursor` of the next page of labels. Null unless a `limit` left some out.
        parts:
          type:
          - array
          - 'null'
          items:
            type: string
          description: With ranks by part, the names that `part` can take.
    Factors:
      type: object
      required:
      - factors
      properties:
        factors:
          type: array
          items:
            $ref: '#/components/schemas/Factor'
    Failure:
      type: object
      required:
      - code
      - detail
      properties:
        code:
          type: string
        detail:
          type: string
    FileDigest:
      type: object
      required:
      - field
      - bytes
      - sha256
      properties:
        field:
          type: string
          description: The form field that it came in.
        name:
          type:
          - string
          - 'null'
        bytes:
          type: integer
          format: int64
          minimum: 0
        sha256:
          type: string
    FitErrors:
      allOf:
      - $ref: '#/components/schemas/SplitErrors'
      - type: object
        properties:
          loss:
            oneOf:
            - $ref: '#/components/schemas/Loss'
              description: Against the truth of a simulated tensor.
            - type: 'null'
          predictors:
            type:
            - array
            - 'null'
            items:
              $ref: '#/components/schemas/HeldOutScore'
            description: 'With `holdout`: the model beside personal predictions and plain baselines, on those cells.'
    FitInWords:
      allOf:
      - type: object
        description: A fit in a few sentences for people. Their wording can change with any release.
        required:
        - found
        - explains
        - trust
        - next
        properties:
          found:
            type: string
            description: The topics and groups, and what a rank of 1 means.
          explains:
            type: string
            description: How much of the data that accounts for.
          trust:
            type: string
            description: How the ranks were chosen, and which topics come back in other subjects.
          differs:
            type:
            - string
            - 'null'
            description: What the newest tests of associations found, with a blank line between them. Null without any.
          predicts:
            type:
            - string
            - 'null'
            description: The same for how well outcomes are predicted.
          next:
            type: string
            description: What would teach most now.
      - type: object
        required:
        - citation
        properties:
          methods:
            type:
            - string
            - 'null'
            description: Paragraphs for a paper, with the settings and the version, and the analyses so far.
          citation:
            type: string
            description: Of the method.
    FitSummary:
      type: object
      description: The rest of a fit has routes of its own.
      required:
      - kind
      - ranks
      - errors
      properties:
        kind:
          $ref: '#/components/schemas/Kind'
        ranks:
          type: array
          items:
            type: integer
            minimum: 0
        errors:
          $ref: '#/components/schemas/FitErrors'
        rank_choice:
          oneOf:
          - $ref: '#/components/schemas/RankChoice'
          - type: 'null'
        inheritance:
          oneOf:
          - $ref: '#/components/schemas/Inheritance'
            description: With `topics_from`.
          - type: 'null'
    FittedCell:
      type: object
      description: An observed cell, as the model sees it.
      required:
      - mode1
      - mode2
      - total
      - mixture
      - residual
      - held_out
      properties:
        mode1:
          type: string
          description: Its label in mode 1.
        mode2:
          type: string
          description: Its label in mode 2.
        sample:
          type:
          - string
          - 'null'
          description: Its name, where the samples of a cell were kept apart.
        total:
          type: number
          format: double
          description: The sum of the cell's values.
        mixture:
          type: array
          items:
            type: number
            format: double
          description: 'The weight of each topic that the population''s model expects: the paper''s W3.'
        residual:
          type: number
          format: double
          description: The L1 distance between the fitted and the observed frequencies, from 0 to 2.
        held_out:
          type: boolean
          description: Whether `holdout` kept the cell from the fit.
    FormatName:
      type: string
      enum:
      - json
      - csv
      - records
    Groups:
      type: object
      required:
      - groups
      properties:
        groups:
          type: array
          items:
            $ref: '#/components/schemas/NamedGroup'
    Health:
      type: object
      required:
      - status
      - version
      properties:
        status:
          type: string
        version:
          type: string
    HeldOutScore:
      type: object
      description: How well one predictor does on the held-out cells.
      required:
      - predictor
      - cross_entropy_per_cell
      - difference
      properties:
        predictor:
          $ref: '#/components/schemas/Predictor'
          description: Which.
        cross_entropy_per_cell:
          type: number
          format: double
          description: The mean over the cells, in nats. Lower is better.
        difference:
          type: number
          format: double
          description: That less the model's.
        difference_error:
          type:
          - number
          - 'null'
          format: double
          description: Its standard error, with a subject's cells taken together. Null with a single subject.
    HeldOutSubject:
      type: object
      description: A subject, and the mean of what was said of it while it was held out.
      required:
      - label
      - observed
      - predicted
      properties:
        label:
          type: string
          description: In mode 1.
        observed:
          description: Its class or its number.
        predicted:
          type: array
          items:
            type: number
            format: double
          description: The probability of each class, or the one number.
    ImportForm:
      type: object
      required:
      - result
      properties:
        result:
          type: string
          format: binary
        name:
          type: string
          description: In place of the job's own.
      additionalProperties: false
    Inheritance:
      type: object
      description: What became of the topics of `topics_from`.
      required:
      - counts_matched
      - keeps_groups
      - median_score
      - topics
      properties:
        matched_by:
          oneOf:
          - $ref: '#/components/schemas/Rank'
            description: The rank at which the tokens were matched. Null if that was by name.
          - type: 'null'
        counts_matched:
          type: number
          format: double
          description: The share of the counts whose tokens the given topics have.
        keeps_groups:
          type: boolean
          description: Whether the groups go on from the earlier fit's, under their numbers.
        median_score:
          type: number
          format: double
          description: The median of the samples' scores, from 0 to 1.
        topics:
          type: array
          items:
            $ref: '#/components/schemas/InheritedTopic'
          description: In the fit's order.
    InheritedTopic:
      type: object
      description: One topic that was given.
      required:
      - component
      - weight_matched
      - share
      - drift
      properties:
        component:
          type: string
          description: Its name, such as `topic_1`.
        weight_matched:
          type: number
          format: double
          description: The share of its weight whose tokens the data have.
        earlier_share:
          type:
          - number
          - 'null'
          format: double
          description: Its share in the fit that it is from. Null for a table's.
        share:
          type: number
          format: double
          description: Its share here.
        drift:
          type: number
          format: double
          description: The share of its weight that has gone to other tokens. 0 for a fixed topic.
        rose:
          type:
          - string
          - 'null'
          description: The token that gained most, if it moved.
        fell:
          type:
          - string
          - 'null'
          description: The one that lost most.
    Interval:
      type: object
      description: A number of the model, and a range for it.
      required:
      - estimate
      - lower
      - upper
      properties:
        estimate:
          type: number
          format: double
          description: The fit's own value.
        lower:
          type: number
          format: double
          description: At least 0.
        upper:
          type: number
          format: double
          description: At most 1.
    Intervals:
      type: object
      description: Intervals for a model.
      required:
      - level
      - dispersion
      - memberships
      - core
      - tokens
      properties:
        level:
          type: number
          format: double
          description: The confidence level.
        dispersion:
          type: number
          format: double
          description: The rho of the replicates, from the fit's residuals.
        resampled:
          oneOf:
          - $ref: '#/components/schemas/Split'
            description: |-
              What was resampled. It is `subjects` unless there are under four, and the intervals are then
              about the population that those came from. Results of format 2 or earlier lack it.
          - type: 'null'
        memberships:
          type: array
          items:
            type: array
            items:
              type: array
              items:
                $ref: '#/components/schemas/Interval'
          description: For modes 1 and 2, in the shape of the factor.
        groups:
          type:
          - array
          - 'null'
          items:
            type: array
            items:
              type: string
          description: With ranks by part, the names of the groups of modes 1 and 2.
        core:
          type: array
          items:
            type: array
            items:
              type: array
              items:
                $ref: '#/components/schemas/Interval'
          description: In the shape of the core.
        tokens:
          type: array
          items:
            type: array
            items:
              $ref: '#/components/schemas/TokenInterval'
          description: For each topic, its top tokens.
    Job:
      allOf:
      - type: object
        required:
        - shared
        properties:
          owner:
            type:
            - string
            - 'null'
            description: Who made it. Null if that was without authentication.
          shared:
            type: boolean
            description: Whether everyone who may use the server can read it.
      - type: object
        required:
        - warnings
        - timings
        properties:
          warnings:
            type: array
            items:
              $ref: '#/components/schemas/Warning'
          error:
            oneOf:
            - $ref: '#/components/schemas/Failure'
              description: Why the job failed.
            - type: 'null'
          refinement:
            oneOf:
            - $ref: '#/components/schemas/MethodDiagnostics'
              description: How the refinement went, once a method that has one has succeeded.
            - type: 'null'
          rank_choice:
            oneOf:
            - $ref: '#/components/schemas/RankChoice'
              description: The evidence for `auto` ranks, once the fit has succeeded.
            - type: 'null'
          verdict:
            oneOf:
            - $ref: '#/components/schemas/Verdict'
              description: |-
                Which topics come back in other subjects, as this fit or stability job judged them. A fit's
                `/topics` goes by the verdict with the most trials.
            - type: 'null'
          timings:
            type: object
            description: Seconds spent in each stage.
            additionalProperties:
              type: number
              format: double
            propertyNames:
              type: string
      - type: object
        required:
        - id
        - kind
        - tensor_id
        - status
        - params
        - names
        - timeout_seconds
        - memory_bytes
        - progress
        - created_at
        properties:
          id:
            type: string
            format: uuid
          kind:
            $ref: '#/components/schemas/Kind'
          name:
            type:
            - string
            - 'null'
          tensor_id:
            type: string
            format: uuid
          tensor_name:
            type:
            - string
            - 'null'
          fit_id:
            type:
            - string
            - 'null'
            format: uuid
            description: The fit that it studies, for the kinds that do.
          status:
            $ref: '#/components/schemas/Status'
          params:
            type: object
            description: |-
              Every parameter of its kind, with the defaults filled in, and once a fit has succeeded, its
              `auto` ranks too.
          names:
            $ref: '#/components/schemas/Names'
            description: What users call the topics and groups. An analysis has those of its fit.
          timeout_seconds:
            type: integer
            format: int32
            description: The longest that it may run.
            minimum: 0
          memory_bytes:
            type: integer
            format: int64
            description: About how much memory it takes. It waits until that much is free.
            minimum: 0
          progress:
            $ref: '#/components/schemas/Progress'
          created_at:
            type: string
            format: date-time
          started_at:
            type:
            - string
            - 'null'
            format: date-time
          finished_at:
            type:
            - string
            - 'null'
            format: date-time
    JobBody:
      oneOf:
      - $ref: '#/components/schemas/FitRequest'
      - $ref: '#/components/schemas/RankSearchRequest'
      - $ref: '#/components/schemas/AlignmentRequest'
      - $ref: '#/components/schemas/ComparisonRequest'
      - $ref: '#/components/schemas/StabilityRequest'
      - $ref: '#/components/schemas/AssociationsRequest'
      - $ref: '#/components/schemas/OrdinationRequest'
      - $ref: '#/components/schemas/OutcomeRequest'
      - $ref: '#/components/schemas/ReplicationRequest'
      - $ref: '#/components/schemas/ResolutionRequest'
      examples:
      - tensor_id: 00000000-0000-0000-0000-000000000000
        ranks:
        - 2
        - 3
        - 4
    JobChange:
      type: object
      properties:
        shared:
          type:
          - boolean
          - 'null'
          description: Whether everyone who may use the server can read it.
        names:
          oneOf:
          - $ref: '#/components/schemas/Renaming'
            description: 'For a fit that has succeeded, such as `{"topics": {"topic_2": "Bloom"}}`.'
          - type: 'null'
      additionalProperties: false
    JobForm:
      type: object
      properties:
        table:
          type: string
          format: binary
        metadata:
          type: string
          format: binary
        taxonomy:
          type: string
          format: binary
        measurements:
          type: string
          format: binary
        held:
          type: string
          description: 'In place of the files: the `held` of a preview that was asked to `hold` them.'
        name:
          type:
          - string
          - 'null'
          description: |-
            A name to know the job by. Your fits of one name are a series, and `@NAME` stands for the
            newest of them in an address or in `topics_from`.
        mode1:
          type: array
          items:
            type: string
          description: |-
            The column that holds mode 1, or the number of an array's axis, from 1. Repeat the option to
            combine several.
        mode2:
          type: array
          items:
            type: string
          description: The same for mode 2.
        token:
          type:
          - string
          - 'null'
          description: The column of a long table that holds the tokens.
        count:
          type:
          - string
          - 'null'
          description: |-
            The column of a long table that holds the counts. Without one, each row counts once. For
            STAR's files, `forward` or `reverse` in place of `unstranded`.
        mode2_in:
          oneOf:
          - $ref: '#/components/schemas/Orientation'
            description: |-
              `columns` if the table has a column of counts for each label of mode 2, beside its columns
              for mode 1 and the token.
          - type: 'null'
        token_separator:
          type:
          - string
          - 'null'
          description: The text between tokens, where one field of `token` holds several.
        text:
          type:
          - string
          - 'null'
          description: A column of raw text to split into words, in place of `token`.
        language:
          type:
          - string
          - 'null'
          description: |-
            The two-letter code of the language whose stop words are left out of `text`, or `none`. The
            default is the language that the text is in, or else `en`.
        stop_words:
          type:
          - string
          - 'null'
          description: |-
            Words to leave out of `text`, between commas or spaces: in place of a list, or as well as
            that of `language`.
        stem:
          type:
          - boolean
          - 'null'
          description: Cuts the words of `text` to their stems, so that "painted" and "painting" are "paint".
        ngrams:
          type:
          - integer
          - 'null'
          description: 'Also counts runs of up to this many words of `text`: 1, 2 or 3.'
          minimum: 0
        clean_text:
          type:
          - boolean
          - 'null'
          description: False to leave HTML, web and mail addresses, and words broken by a hyphen in `text`.
        taxonomy_rank:
          oneOf:
          - $ref: '#/components/schemas/Rank'
            description: |-
              Sums the tokens up to this rank of their lineages, or picks it from a table that lists
              several.
          - type: 'null'
        taxonomy_levels:
          type:
          - string
          - 'null'
          description: |-
            The rank of each level of the lineages, with commas between, where they do not show it.
            Levels with another name than a rank's are passed over.
        stacked:
          type:
          - boolean
          - 'null'
          description: |-
            Whether a token such as `A|B` is also counted in the token `A`, where the sums do not show
            it.
        where:
          type: array
          items:
            type: string
          description: |-
            Keeps only the rows or samples with `COLUMN=VALUE`. Repeat the option for several: values
            for one column are alternatives.
        drop_tokens:
          type: array
          items:
            type: string
          description: Drops tokens whose label or lineage contains this, in any letter case. Can be repeated.
        keep:
          type: array
          items:
            type: string
          description: |-
            A label or a column to take as it stands, though it could be a blank, a total, a measure, a
            control or a list. Can be repeated.
        similar_labels:
          oneOf:
          - $ref: '#/components/schemas/SimilarLabels'
            description: What to do with labels that differ only in their spelling, such as `P02` and `p02`.
          - type: 'null'
        fill_down:
          type:
          - boolean
          - 'null'
          description: |-
            True if a blank subject or time repeats the one above it, as in a pivot table, and false if
            its row is to be dropped.
        drop_negative:
          type:
          - boolean
          - 'null'
          description: Leaves out the rows of a long table whose count is negative, such as returns.
        min_count:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens whose total is under this.
        min_cell_share:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens that are in less than this share of the observed cells.
        max_cell_share:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens that are in more than this share of the observed cells.
        top_tokens:
          type:
          - integer
          - 'null'
          description: Keeps only this many tokens, those with the largest totals.
          minimum: 0
        min_cell_length:
          type:
          - number
          - 'null'
          format: double
          description: Drops cells whose total is under this, after tokens are dropped.
        min_cells:
          type:
          - integer
          - 'null'
          description: Drops labels of mode 1 with fewer observed cells than this, after cells are dropped.
          minimum: 0
        mode2_order:
          type: array
          items:
            type: string
          description: 'The labels of mode 2 in the order wanted: with commas between, or by repeating the option.'
        sheet:
          type:
          - string
          - 'null'
          description: |-
            The sheet to read if `table` is a workbook with several, or `*` for all of them as one
            table.
        metadata_sheet:
          type:
          - string
          - 'null'
          description: The same for `metadata`.
        taxonomy_sheet:
          type:
          - string
          - 'null'
          description: The same for `taxonomy`.
        measurements_sheet:
          type:
          - string
          - 'null'
          description: The same for `measurements`.
        layer:
          type:
          - string
          - 'null'
          description: The layer of an AnnData file that holds the counts, or `raw`. The default is `X`.
        mode2_bin:
          type:
          - string
          - 'null'
          description: |-
            Groups mode 2. For numbers, a width such as `7`. For dates, `hour`, `day`, `week`, `month`,
            `quarter`, `year`, days such as `14d`, `hour_of_day`, `weekday` or `month_of_year`.
        samples:
          oneOf:
          - $ref: '#/components/schemas/Samples'
            description: |-
              `separate` if rows of text, or samples, that fall in one cell are each to keep a mixture of
              their own. `mode1` and `mode2` may then be left out.
          - type: 'null'
        depth:
          type:
          - string
          - 'null'
          description: For proportions, the column with the number of counts behind each sample, such as its reads.
        sample_id:
          type:
          - string
          - 'null'
          description: |-
            The metadata's column of sample ids, where the ids do not show it. With `samples=separate`
            and no metadata, the column that names each document or sample.
        samples_in:
          oneOf:
          - $ref: '#/components/schemas/Orientation'
            description: Where a wide table or a square matrix has its samples, where the ids do not show it.
          - type: 'null'
        ignore:
          type: array
          items:
            type: string
          description: |-
            A column that gives no counts and tells no samples apart, or the exact label of a subject,
            time or token to leave out. Repeat the option for several.
        values_are:
          oneOf:
          - $ref: '#/components/schemas/ValuesAre'
            description: Whether the values are counts or proportions, where their sums do not show it.
          - type: 'null'
        delimiter:
          oneOf:
          - $ref: '#/components/schemas/Delimiter'
            description: The character between columns, where the file does not show it.
          - type: 'null'
        decimal:
          oneOf:
          - $ref: '#/components/schemas/Decimal'
            description: The decimal mark, where the numbers do not show it.
          - type: 'null'
        date_order:
          oneOf:
          - $ref: '#/components/schemas/DateOrder'
            description: The order of day, month and year in mode 2, where the dates do not show it.
          - type: 'null'
        encoding:
          type:
          - string
          - 'null'
          description: The text encoding, such as `windows-1250`, of a file that is not UTF-8.
        header:
          type:
          - boolean
          - 'null'
          description: Whether a long table starts with column names, where its first row does not show it.
        quoted:
          type:
          - boolean
          - 'null'
          description: False if double quotes in `table` are ordinary characters, and never enclose a field.
        tensor_id:
          type:
          - string
          - 'null'
          format: uuid
          description: The tensor to work on. Leave it out of a form that has files.
        fit_id:
          type:
          - string
          - 'null'
          format: uuid
          description: |-
            The fit that an analysis belongs to, which also gives the tensor. Its report and its archive
            then have the analysis. `stability`, `associations` and `replication` need one, and
            `associations` can take an ordination in its place.
        kind:
          $ref: '#/components/schemas/Kind'
        timeout_seconds:
          type:
          - integer
          - 'null'
          format: int32
          description: The longest that it may run. The default, and the most, is the server's limit.
          minimum: 1
        outcome:
          type: string
          description: |-
            A field of `data`, a column of the metadata or a part of mode 1, with one value for each
            subject. Text, and numbers with only two values, are categories.
        until:
          type: string
          description: 'For `outcome`: the last time whose samples are used.'
        covariates:
          type: string
          description: 'For `associations` and `outcome`: names with commas between.'
        categorical:
          type: string
          description: Some of `covariates`, with commas between.
        cluster_by:
          type:
          - string
          - 'null'
          description: |-
            A covariate whose equal values mark rows that are not independent, such as a family. For
            cells the default is `mode1`, or the subjects among its parts.
        data:
          type: string
          description: As in JSON.
        seed:
          type: integer
          format: uint64
          description: Fixes every random choice.
          minimum: 0
        trials:
          type: integer
          description: How many times the data are split. Every method gets the same halves.
          maximum: 200
          minimum: 1
        splits:
          type: string
          description: 'For `stability`: splits with commas between.'
        replicates:
          type: integer
          description: |-
            How many tensors are drawn from the fit for the intervals. Half as many
            halves of the subjects are fitted beside them. 0 leaves those out.
          maximum: 2000
          minimum: 0
        level:
          type: number
          format: double
          description: The intervals' confidence level.
          maximum: 0.999
          minimum: 0.5
        top:
          type: integer
          description: How many tokens of each topic get an interval.
          maximum: 1000
          minimum: 1
        target:
          oneOf:
          - $ref: '#/components/schemas/Target'
            description: |-
              What to explain. The default is `mode1` if every covariate is fixed for a subject and the
              fit has several groups of them, `scores` for an ordination, `measurements` for the covariate
              `topics`, and else `samples`.
          - type: 'null'
        part:
          type:
          - string
          - 'null'
          description: 'For `mode1` or `mode2` with ranks by part: the part whose memberships are explained.'
        smooth:
          type: string
          description: Some of `covariates`, with commas between.
        reference:
          type: string
          description: As in JSON.
        grid:
          type: string
          description: As in JSON.
        folds:
          type: integer
          description: Into how many parts the cells are cut, each to be held out in turn.
          maximum: 20
          minimum: 2
        min_gain:
          type: number
          format: double
          description: What more groups must add, as a share of what the best ones gain or leave to gain.
          maximum: 1
          minimum: 0
        ranks:
          type: string
          description: '`auto`, or three ranks with commas between, such as `3,4,5`. `3x2` has one for each part of a mode.'
        methods:
          type: string
          description: 'For `comparison` and `resolution`: methods with commas between.'
        min_topics:
          type: integer
          description: Every number of topics from this to the third rank, which is at most 30, is fitted.
          maximum: 29
          minimum: 1
        split:
          $ref: '#/components/schemas/Split'
          description: How they are split. The default is `cells`.
        cell_length:
          type:
          - number
          - 'null'
          format: double
          description: The number of draws behind each cell, for a tensor of proportions.
        components:
          type: integer
          description: How many scores each label gets.
          maximum: 20
          minimum: 1
        power:
          type: number
          format: double
          description: |-
            What each token's share is raised to. A lower power gives rare tokens more say, and 0.5
            gives Hellinger's distance.
          maximum: 1
          minimum: 0.01
        method:
          $ref: '#/components/schemas/Method'
          description: The estimator.
        vertex_hunting:
          $ref: '#/components/schemas/VertexHunting'
          description: The search for anchors.
        threshold:
          type: number
          format: double
          description: |-
            The paper's c'. Tokens with a mean frequency under c' sqrt(ln max(N1, N2, R) / (cells M))
            are left out.
        max_iterations:
          type:
          - integer
          - 'null'
          description: The most steps that an iterative solver may take.
          minimum: 0
        tolerance:
          type:
          - number
          - 'null'
          format: double
          description: |-
            When to stop: the gain in one step over the divergence left, or an eigensolver's relative
            residual.
        holdout:
          type: number
          format: double
          description: The share of the observed cells to set aside and score the fit on.
        starts:
          type:
          - integer
          - 'null'
          description: |-
            For the iterative methods: how many starts to race. Those after the third, and all of
            `nncp`'s, follow `seed`.
          minimum: 0
        topics_from:
          type:
          - string
          - 'null'
          description: |-
            Topics to use as the first ones: the id of a fit, or in a form a file. That is a `model.npz`,
            an archive, or a table with a row for each token and a column for each topic.
        topics_move:
          type:
          - boolean
          - 'null'
          description: Whether those adapt to these data. By default they stay as they are.
        seed_tokens:
          type: string
          description: As in JSON, or repeated as `NAME=TOKEN`.
        dispersion:
          type:
          - number
          - 'null'
          format: double
          description: |-
            For `hosvd_em`: the overdispersion rho, from 0 for multinomial counts to 1 for cells that
            count alike. Null estimates it.
        prior:
          type:
          - number
          - 'null'
          format: double
          description: |-
            For `hosvd_em`: the pseudo-count on each entry of the core, and the least that `auto` gives
            each membership.
        token_prior:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`: the pseudo-occurrences of each token in each topic.'
        smoothing:
          type: string
          description: '`auto`, or a number from 0 to 1.'
        membership_prior:
          type: string
          description: '`auto`, or a pseudo-count.'
        concentration:
          type: string
          description: '`auto`, or a number of draws.'
        random_starts:
          type:
          - boolean
          - 'null'
          description: |-
            For the iterative methods other than `hosvd_em`: whether all the starts are random, so that
            none owes anything to the paper's estimate.
      additionalProperties: false
    JobResult:
      oneOf:
      - $ref: '#/components/schemas/RankSearchResult'
      - $ref: '#/components/schemas/AlignmentResult'
      - $ref: '#/components/schemas/ComparisonResult'
      - $ref: '#/components/schemas/StabilityResult'
      - $ref: '#/components/schemas/AssociationsResult'
      - $ref: '#/components/schemas/OrdinationResult'
      - $ref: '#/components/schemas/ResolutionResult'
      - $ref: '#/components/schemas/OutcomeResult'
      - $ref: '#/components/schemas/ReplicationResult'
      - $ref: '#/components/schemas/FitResult'
      discriminator:
        propertyName: kind
        mapping:
          rank_search: '#/components/schemas/RankSearchResult'
          alignment: '#/components/schemas/AlignmentResult'
          comparison: '#/components/schemas/ComparisonResult'
          stability: '#/components/schemas/StabilityResult'
          associations: '#/components/schemas/AssociationsResult'
          ordination: '#/components/schemas/OrdinationResult'
          resolution: '#/components/schemas/ResolutionResult'
          outcome: '#/components/schemas/OutcomeResult'
          replication: '#/components/schemas/ReplicationResult'
          fit: '#/components/schemas/FitResult'
    JsonTensor:
      type: object
      description: 'A tensor in JSON: dense with `values` alone, or sparse with `shape` and `indices` too.'
      required:
      - values
      properties:
        shape:
          type:
          - array
          - 'null'
          items:
            type: integer
            minimum: 0
          maxItems: 3
          minItems: 3
        indices:
          type:
          - array
          - 'null'
          items:
            type: array
            items:
              type: integer
              format: int32
              minimum: 0
          description: '`[i, j, t]` for each value, from 0.'
        values:
          type: array
          items: {}
          description: One number for each index, or lists three deep in which a missing cell can be null.
        labels:
          type:
          - array
          - 'null'
          items:
            type: array
            items:
              type: string
          description: For each mode, one label for each index.
          maxItems: 3
          minItems: 3
        name:
          type:
          - string
          - 'null'
    Kind:
      type: string
      enum:
      - fit
      - rank_search
      - alignment
      - comparison
      - stability
      - associations
      - ordination
      - resolution
      - outcome
      - replication
    LabelErrors:
      allOf:
      - $ref: '#/components/schemas/SplitErrors'
      - type: object
        required:
        - label
        properties:
          label:
            type: string
    LabelList:
      type: object
      required:
      - labels
      properties:
        labels:
          type: array
          items:
            type: string
    Link:
      type: object
      description: How much a topic of one model has in common with a topic of a larger one.
      required:
      - from_model
      - from_topic
      - to_model
      - to_topic
      - weight
      - forward
      - backward
      properties:
        from_model:
          type: integer
          description: The number of topics in the smaller model.
          minimum: 0
        from_topic:
          type: integer
          description: In the smaller model, counted from 1.
          minimum: 0
        to_model:
          type: integer
          description: The same for the larger.
          minimum: 0
        to_topic:
          type: integer
          description: In the larger model, counted from 1.
          minimum: 0
        weight:
          type: number
          format: double
          description: The mean over cells of the product of the two topics' weights.
        forward:
          type: number
          format: double
          description: That as a share of the earlier topic.
        backward:
          type: number
          format: double
          description: That as a share of the later topic.
    Loss:
      type: object
      description: The paper's L1 losses of a model against the truth, with the components matched in each mode.
      required:
      - tensor
      properties:
        a1:
          type:
          - number
          - 'null'
          format: double
          description: Null where the rank is not the true one, as are the next two.
        a2:
          type:
          - number
          - 'null'
          format: double
          description: Of A2.
        a3:
          type:
          - number
          - 'null'
          format: double
          description: Of A3.
        core:
          type:
          - number
          - 'null'
          format: double
          description: Null unless all three ranks are the true ones.
        tensor:
          type: number
          format: double
          description: Of the expected frequencies, over all cells, missing ones too.
    Member:
      type: object
      description: One of the labels of a group.
      required:
      - label
      - membership
      - cells
      properties:
        label:
          type: string
          description: The label.
        membership:
          type: number
          format: double
          description: How much of it belongs to the group, from 0 to 1.
        cells:
          type: integer
          description: How many cells that rests on.
          minimum: 0
    Memberships:
      type: object
      required:
      - mode
      - labels
      - components
      - values
      - totals
      - warnings
      properties:
        mode:
          type: integer
          minimum: 0
        labels:
          type: array
          items:
            type: string
        components:
          type: array
          items:
            type: string
        names:
          type:
          - array
          - 'null'
          items:
            type:
            - string
            - 'null'
          description: The name of each of those or null, if the job has any `names`.
        values:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: One row a label, which sums to 1.
        totals:
          type: array
          items:
            type: number
            format: double
          description: The sum of the values that each row rests on.
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
    Method:
      type: string
      description: How the model is estimated.
      enum:
      - hosvd_em
      - hosvd
      - hooi
      - topicscore
      - ntd
      - nncp
      - tensor_lda
      - hybrid_lda
      - stm
    MethodDiagnostics:
      allOf:
      - $ref: '#/components/schemas/Refinement'
        description: What all of them report.
      - $ref: '#/components/schemas/EmDiagnostics'
        description: Empty unless the method is `hosvd_em`.
      description: How an iterative method went, and what it measured on the way.
    MethodScore:
      type: object
      description: How one method did in a comparison.
      required:
      - method
      - fitted
      - holdout
      - difference
      - seconds
      - warnings
      properties:
        method:
          $ref: '#/components/schemas/Method'
          description: The method.
        fitted:
          $ref: '#/components/schemas/Errors'
          description: Its errors over the fitted cells.
        holdout:
          $ref: '#/components/schemas/Errors'
          description: Its errors over the held-out cells.
        difference:
          type: number
          format: double
          description: The held-out cross-entropy per cell, less that of the best method.
        difference_error:
          type:
          - number
          - 'null'
          format: double
          description: Its standard error, cell by cell. Null with a single held-out cell.
        personal:
          type:
          - number
          - 'null'
          format: double
          description: The held-out cross-entropy per cell of its personal predictions.
        loss:
          oneOf:
          - $ref: '#/components/schemas/Loss'
            description: Against the truth of a simulated tensor.
          - type: 'null'
        seconds:
          type: number
          format: double
          description: The one figure that changes from run to run.
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
          description: Those of its fit.
    Mixtures:
      type: object
      required:
      - components
      - items
      - warnings
      properties:
        components:
          type: array
          items:
            type: string
        names:
          type:
          - array
          - 'null'
          items:
            type:
            - string
            - 'null'
          description: The name of each of those or null, if the job has any `names`.
        items:
          type: array
          items:
            $ref: '#/components/schemas/SampleMixture'
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
    ModeSummary:
      type: object
      required:
      - name
      - size
      properties:
        name:
          type: string
        size:
          type: integer
          minimum: 0
        parts:
          type: array
          items:
            $ref: '#/components/schemas/ModeSummary'
          description: The columns that it combines, if there are several. Each can have a rank of its own.
    NamedGroup:
      allOf:
      - type: object
        description: A group of mode 1 or 2, by its most typical members.
        required:
        - component
        - share
        - mixture
        - members
        properties:
          component:
            type: string
            description: Its name, such as `group_1`.
          share:
            type: number
            format: double
            description: The group's mean weight over the fitted cells.
          anchor:
            type:
            - string
            - 'null'
            description: The label that belongs to it most purely. Null for a group that nothing uses.
          mixture:
            type: array
            items:
              type: number
              format: double
            description: Its topic mixture, with the other mode's groups at their shares.
          members:
            type: array
            items:
              $ref: '#/components/schemas/Member'
            description: Its most typical labels, by membership. Those with no fitted cell are left out.
      - type: object
        properties:
          name:
            type:
            - string
            - 'null'
            description: The one that a user gave it.
    Names:
      type: object
      description: The names that were given to a fit's components, each under a key such as `topic_1`.
      properties:
        mode1:
          type: object
          description: Of the groups of mode 1. With ranks by part, those are the parts' groups, such as `site_2`.
          additionalProperties:
            type: string
          propertyNames:
            type: string
        mode2:
          type: object
          description: The same for mode 2.
          additionalProperties:
            type: string
          propertyNames:
            type: string
        topics:
          type: object
          additionalProperties:
            type: string
          propertyNames:
            type: string
    Ordination:
      type: object
      description: The main ways in which the labels of mode 1 differ, once time is allowed for.
      required:
      - modes
      - power
      - components
      - labels
      - scores
      - cells
      - tokens
      - token_loadings
      - times
      - time_loadings
      - population
      properties:
        modes:
          type: array
          items:
            type: string
          description: The names of the three modes.
        power:
          type: number
          format: double
          description: The one that was used.
        depth:
          type:
          - number
          - 'null'
          format: double
          description: The number of counts that deeper cells were brought down to.
        components:
          type: array
          items:
            $ref: '#/components/schemas/OrdinationComponent'
          description: From the one that explains most. Each table below has a column for each.
        labels:
          type: array
          items:
            type: string
          description: The labels of mode 1 that have a cell.
        scores:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: One row for each of those. Each column has a mean of 0.
        cells:
          type: array
          items:
            type: integer
            minimum: 0
          description: How many cells each row of scores rests on.
        tokens:
          type: array
          items:
            type: string
          description: The labels of mode 3.
        token_loadings:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: One row for each of those. Each column has a length of 1.
        times:
          type: array
          items:
            type: string
          description: The labels of mode 2 that have a cell.
        time_loadings:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: |-
            One row for each of those: how strongly a subject's score shows in its cell at that time.
            It is about 1 on average.
        population:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: |-
            In the same shape: where the average subject lies then. This is what scores are corrected
            by.
    OrdinationComponent:
      type: object
      description: One axis of an ordination.
      required:
      - component
      - variance_explained
      properties:
        component:
          type: string
          description: Its name, such as `component_1`.
        variance_explained:
          type: number
          format: double
          description: Its share of the variance between the subjects' corrected mean profiles.
        depth_correlation:
          type:
          - number
          - 'null'
          format: double
          description: |-
            Of the scores with the mean logarithm of each subject's cell totals. Null for proportions,
            and where the totals are all alike.
    Orientation:
      type: string
      enum:
      - rows
      - columns
    OutcomeAnswer:
      oneOf:
      - type: object
        required:
        - classes
        - calibration
        properties:
          classes:
            type: array
            items:
              type: string
          calibration:
            $ref: '#/components/schemas/OutcomeCalibration'
      - type: object
        description: The errors between which those of 95% of the held-out subjects lay.
        required:
        - errors
        properties:
          errors:
            type: array
            items:
              type: number
              format: double
      description: What scores are turned into.
    OutcomeCalibration:
      type: object
      description: The logit of each class is its score times its slope, plus its intercept.
      required:
      - slopes
      - intercepts
      properties:
        slopes:
          type: array
          items:
            type: number
            format: double
        intercepts:
          type: array
          items:
            type: number
            format: double
    OutcomeCalibrationPoint:
      type: object
      description: Some subjects that were given similar probabilities of a class.
      required:
      - class
      - subjects
      - predicted
      - observed
      properties:
        class:
          type: string
          description: That class.
        subjects:
          type: integer
          description: How many they are.
          minimum: 0
        predicted:
          type: number
          format: double
          description: Their mean probability.
        observed:
          type: number
          format: double
          description: The share of them that are members.
    OutcomeClass:
      type: object
      description: One class against the rest.
      required:
      - class
      - subjects
      - auc
      - average_precision
      properties:
        class:
          type: string
          description: Its value of the outcome.
        subjects:
          type: integer
          description: How many have it.
          minimum: 0
        auc:
          $ref: '#/components/schemas/OutcomeEstimate'
          description: Its own.
        average_precision:
          type: number
          format: double
          description: The area under its precision-recall curve. Chance gives about its share of the subjects.
    OutcomeCurvePoint:
      type: object
      description: What one threshold on a class's score would give.
      required:
      - class
      - recall
      - precision
      - false_positive_rate
      properties:
        class:
          type: string
          description: Whose curve it is on.
        recall:
          type: number
          format: double
          description: The share of its members that are above the threshold.
        precision:
          type: number
          format: double
          description: The share of those above it that are members.
        false_positive_rate:
          type: number
          format: double
          description: The share of the others that are above it.
    OutcomeEncoding:
      type: object
      description: How samples are turned into a row, as learned from some of them.
      required:
      - tokens
      - depth
      - ranks
      - settings
      - centres
      properties:
        tokens:
          type: array
          items:
            type: integer
            minimum: 0
          description: The places of those that are used, among all the tokens.
        depth:
          type: number
          format: double
          description: The number of counts that deeper samples are brought down to.
        ranks:
          type: array
          items:
            type: number
            format: double
          description: For each label of mode 2, its rank in time from -1 to 1. Empty without a trend.
        settings:
          type: array
          items:
            type: integer
            minimum: 0
          description: The numbers of the settings that have columns of their own.
        centres:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: The mean profile in each of those, and then that of all samples.
    OutcomeEstimate:
      type: object
      description: A figure with its 95% interval.
      required:
      - estimate
      - lower
      - upper
      properties:
        estimate:
          type: number
          format: double
          description: The figure.
        lower:
          type: number
          format: double
          description: The lower end.
        upper:
          type: number
          format: double
          description: The upper end.
    OutcomeModel:
      type: object
      description: All that it takes to predict the outcome of new subjects.
      required:
      - modes
      - encoding
      - weights
      - intercepts
      - answer
      properties:
        modes:
          type: array
          items:
            type: object
          description: Modes 2 and 3 of the tensor that it was learned from.
        last_time:
          type:
          - number
          - 'null'
          format: double
          description: Later samples are left out. A date is in days since 1970.
        encoding:
          $ref: '#/components/schemas/OutcomeEncoding'
        weights:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: 'For each class, or for the number: the weight of each column of a subject''s row.'
        intercepts:
          type: array
          items:
            type: number
            format: double
          description: What each of those scores starts from.
        answer:
          $ref: '#/components/schemas/OutcomeAnswer'
    OutcomePerformance:
      allOf:
      - $ref: '#/components/schemas/OutcomeEstimate'
        description: How well it does.
      - type: object
        required:
        - source
        properties:
          source:
            $ref: '#/components/schemas/OutcomeSource'
            description: What it is made from.
          gain:
            oneOf:
            - $ref: '#/components/schemas/OutcomeEstimate'
              description: How far the counts are ahead of this. For `covariates`, it is what they add to them.
            - type: 'null'
      description: The AUC or the variance explained from one source.
    OutcomePredictor:
      type: object
      description: |-
        How well the subjects' samples tell an outcome, why, and a model for new subjects. Every figure
        is of subjects that were held out.
      required:
      - outcome
      - subjects
      - samples
      - unit
      - clusters
      - folds
      - repeats
      - lower
      - upper
      - p_value
      - permutations
      - performance
      - classes
      - curves
      - calibration
      - topics
      - tokens
      - stretches
      - held_out
      - model
      properties:
        outcome:
          type: string
          description: What is predicted.
        until:
          type:
          - string
          - 'null'
          description: The last time that was used, if one was asked for.
        subjects:
          type: integer
          description: How many had an outcome and a sample.
          minimum: 0
        samples:
          type: integer
          description: How many samples those had.
          minimum: 0
        unit:
          type: string
          description: What was held out whole.
        clusters:
          type: integer
          description: How many of those there are.
          minimum: 0
        folds:
          type: integer
          description: How many folds they were dealt into.
          minimum: 0
        repeats:
          type: integer
          description: How often they were dealt.
          minimum: 0
        auc:
          type:
          - number
          - 'null'
          format: double
          description: 'For a category: the mean AUC of each class against the rest.'
        variance_explained:
          type:
          - number
          - 'null'
          format: double
          description: 'For a number: 1 less the squared error over the variance. It can be below 0.'
        lower:
          type: number
          format: double
          description: The lower end of the 95% interval of either.
        upper:
          type: number
          format: double
          description: Its upper end.
        p_value:
          type: number
          format: double
          description: The share of permuted outcomes that were predicted as well.
        permutations:
          type: integer
          description: How many there were.
          minimum: 0
        performance:
          type: array
          items:
            $ref: '#/components/schemas/OutcomePerformance'
          description: The same figure for the counts, and for what they are compared with.
        classes:
          type: array
          items:
            $ref: '#/components/schemas/OutcomeClass'
          description: Each class against the rest. None for a number.
        curves:
          type: array
          items:
            $ref: '#/components/schemas/OutcomeCurvePoint'
          description: The ROC and precision-recall curves. Of two classes, this and the later tables have the rarer.
        calibration:
          type: array
          items:
            $ref: '#/components/schemas/OutcomeCalibrationPoint'
          description: Whether probabilities mean what they say.
        topics:
          type: array
          items:
            $ref: '#/components/schemas/OutcomeTopic'
          description: How the prediction goes with each topic, from the closest.
        tokens:
          type: array
          items:
            $ref: '#/components/schemas/OutcomeToken'
          description: The tokens that carry most of it.
        stretches:
          type: array
          items:
            $ref: '#/components/schemas/OutcomeStretch'
          description: How well the samples of each stretch of time, and of each setting, do alone.
        held_out:
          type: array
          items:
            $ref: '#/components/schemas/HeldOutSubject'
          description: What was said of each subject while it was held out.
        model:
          $ref: '#/components/schemas/OutcomeModel'
          description: Learned from all the subjects, for new ones.
    OutcomeSource:
      type: string
      description: What a prediction is made from.
      enum:
      - counts
      - log_ratios
      - timing
      - covariates
      - counts_and_covariates
    OutcomeStretch:
      allOf:
      - $ref: '#/components/schemas/OutcomeEstimate'
        description: The AUC or the variance explained from those samples.
      - type: object
        required:
        - stretch
        - subjects
        - steadiness
        properties:
          stretch:
            type: string
            description: Such as `day 0 to 30`.
          subjects:
            type: integer
            description: How many have a sample in it.
            minimum: 0
          steadiness:
            type: number
            format: double
            description: The share of folds in which their scores go with the outcome.
      description: A stretch of time or a setting, by itself.
    OutcomeToken:
      type: object
      description: What a token does for the prediction.
      required:
      - token
      - contribution
      - steadiness
      - weight
      properties:
        class:
          type:
          - string
          - 'null'
          description: Null for a number.
        token:
          type: string
          description: Its label.
        contribution:
          type: number
          format: double
          description: Its part of the correlation between the score and the outcome.
        steadiness:
          type: number
          format: double
          description: The share of folds in which that part is above 0. Chance gives a half.
        weight:
          type: number
          format: double
          description: What the score gains where the subject's level of it is a standard deviation higher.
        trend_weight:
          type:
          - number
          - 'null'
          format: double
          description: The same for its rise over time. Null without times.
    OutcomeTopic:
      type: object
      description: How the prediction goes with a topic.
      required:
      - component
      - correlation
      - steadiness
      - top_tokens
      properties:
        class:
          type:
          - string
          - 'null'
          description: Null for a number.
        component:
          type: string
          description: Such as `topic_1`.
        correlation:
          type: number
          format: double
          description: Of the subjects' scores with their mean shares of it.
        steadiness:
          type: number
          format: double
          description: The share of folds in which that has the same sign.
        top_tokens:
          type: array
          items:
            type: string
          description: Those that best tell it from the others.
    Outcomes:
      type: object
      description: The outcomes of some new subjects.
      required:
      - items
      - warnings
      properties:
        items:
          type: array
          items:
            $ref: '#/components/schemas/PredictedOutcome'
          description: One for each new label of mode 1 that has a usable sample.
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
          description: Tokens and times that the predictor does not know are counted here.
    OverallTest:
      type: object
      description: Whether a covariate has any effect at all.
      required:
      - covariate
      - p_value
      - variance_explained
      - degrees_of_freedom
      - chance
      properties:
        covariate:
          type: string
          description: Its name, or that of an interaction.
        p_value:
          type:
          - number
          - 'null'
          format: double
          description: By permutation, and not adjusted for the other covariates' tests. Null if `untested`.
        variance_explained:
          type:
          - number
          - 'null'
          format: double
          description: |-
            The share of the rows' variance that it explains beyond the other covariates. Null if it is
            confounded, as is `chance`.
        degrees_of_freedom:
          type: integer
          description: How many coefficients for each component that took.
          minimum: 0
        chance:
          type:
          - number
          - 'null'
          format: double
          description: What it would explain by chance, if the rows were independent.
        smallest_p_value:
          type:
          - number
          - 'null'
          format: double
          description: The least that any data could have given.
        untested:
          oneOf:
          - $ref: '#/components/schemas/Untested'
            description: Why there is no p-value.
          - type: 'null'
        fixed_by:
          type:
          - string
          - 'null'
          description: The term that fixes a confounded one. Null if it takes several.
        within:
          type:
          - string
          - 'null'
          description: The subjects, if each was compared only with itself.
        unit:
          type:
          - string
          - 'null'
          description: |-
            The units that were permuted. If the test had to pass with several kinds, these gave the
            p-value.
        units:
          type:
          - integer
          - 'null'
          description: How many of them there are.
          minimum: 0
    Page_ExpectedCell:
      type: object
      required:
      - items
      properties:
        items:
          type: array
          items:
            type: object
            required:
            - mode1
            - mode2
            - mixture
            - top_tokens
            properties:
              mode1:
                type: string
              mode2:
                type: string
              observed:
                type:
                - boolean
                - 'null'
                description: False for a missing cell. Null if the fit was saved without its counts.
              mixture:
                type: array
                items:
                  type: number
                  format: double
                description: The weight of each topic. It is the model's, even in a personal prediction.
              top_tokens:
                type: array
                items:
                  $ref: '#/components/schemas/WeightedToken'
              own_share:
                type:
                - number
                - 'null'
                format: double
                description: In a personal prediction, how much of it comes from the subject's other cells.
              repeats:
                type:
                - string
                - 'null'
                description: |-
                  For a time beyond the fitted ones: the nearest of those, which the model repeats. It makes
                  no forecast.
        next:
          type:
          - string
          - 'null'
          description: The `cursor` of the next page, or null on the last.
        names:
          type:
          - array
          - 'null'
          items:
            type:
            - string
            - 'null'
          description: 'Where the items have a `mixture` and the job has any `names`: that of each topic, or null.'
        damaged:
          type:
          - array
          - 'null'
          items:
            type: string
          description: 'In a list of tensors or jobs: the ids of any that are left out because they are damaged.'
    Page_FittedCell:
      type: object
      required:
      - items
      properties:
        items:
          type: array
          items:
            type: object
            description: An observed cell, as the model sees it.
            required:
            - mode1
            - mode2
            - total
            - mixture
            - residual
            - held_out
            properties:
              mode1:
                type: string
                description: Its label in mode 1.
              mode2:
                type: string
                description: Its label in mode 2.
              sample:
                type:
                - string
                - 'null'
                description: Its name, where the samples of a cell were kept apart.
              total:
                type: number
                format: double
                description: The sum of the cell's values.
              mixture:
                type: array
                items:
                  type: number
                  format: double
                description: 'The weight of each topic that the population''s model expects: the paper''s W3.'
              residual:
                type: number
                format: double
                description: The L1 distance between the fitted and the observed frequencies, from 0 to 2.
              held_out:
                type: boolean
                description: Whether `holdout` kept the cell from the fit.
        next:
          type:
          - string
          - 'null'
          description: The `cursor` of the next page, or null on the last.
        names:
          type:
          - array
          - 'null'
          items:
            type:
            - string
            - 'null'
          description: 'Where the items have a `mixture` and the job has any `names`: that of each topic, or null.'
        damaged:
          type:
          - array
          - 'null'
          items:
            type: string
          description: 'In a list of tensors or jobs: the ids of any that are left out because they are damaged.'
    Page_Job:
      type: object
      required:
      - items
      properties:
        items:
          type: array
          items:
            allOf:
            - type: object
              required:
              - shared
              properties:
                owner:
                  type:
                  - string
                  - 'null'
                  description: Who made it. Null if that was without authentication.
                shared:
                  type: boolean
                  description: Whether everyone who may use the server can read it.
            - type: object
              required:
              - warnings
              - timings
              properties:
                warnings:
                  type: array
                  items:
                    $ref: '#/components/schemas/Warning'
                error:
                  oneOf:
                  - $ref: '#/components/schemas/Failure'
                    description: Why the job failed.
                  - type: 'null'
                refinement:
                  oneOf:
                  - $ref: '#/components/schemas/MethodDiagnostics'
                    description: How the refinement went, once a method that has one has succeeded.
                  - type: 'null'
                rank_choice:
                  oneOf:
                  - $ref: '#/components/schemas/RankChoice'
                    description: The evidence for `auto` ranks, once the fit has succeeded.
                  - type: 'null'
                verdict:
                  oneOf:
                  - $ref: '#/components/schemas/Verdict'
                    description: |-
                      Which topics come back in other subjects, as this fit or stability job judged them. A fit's
                      `/topics` goes by the verdict with the most trials.
                  - type: 'null'
                timings:
                  type: object
                  description: Seconds spent in each stage.
                  additionalProperties:
                    type: number
                    format: double
                  propertyNames:
                    type: string
            - type: object
              required:
              - id
              - kind
              - tensor_id
              - status
              - params
              - names
              - timeout_seconds
              - memory_bytes
              - progress
              - created_at
              properties:
                id:
                  type: string
                  format: uuid
                kind:
                  $ref: '#/components/schemas/Kind'
                name:
                  type:
                  - string
                  - 'null'
                tensor_id:
                  type: string
                  format: uuid
                tensor_name:
                  type:
                  - string
                  - 'null'
                fit_id:
                  type:
                  - string
                  - 'null'
                  format: uuid
                  description: The fit that it studies, for the kinds that do.
                status:
                  $ref: '#/components/schemas/Status'
                params:
                  type: object
                  description: |-
                    Every parameter of its kind, with the defaults filled in, and once a fit has succeeded, its
                    `auto` ranks too.
                names:
                  $ref: '#/components/schemas/Names'
                  description: What users call the topics and groups. An analysis has those of its fit.
                timeout_seconds:
                  type: integer
                  format: int32
                  description: The longest that it may run.
                  minimum: 0
                memory_bytes:
                  type: integer
                  format: int64
                  description: About how much memory it takes. It waits until that much is free.
                  minimum: 0
                progress:
                  $ref: '#/components/schemas/Progress'
                created_at:
                  type: string
                  format: date-time
                started_at:
                  type:
                  - string
                  - 'null'
                  format: date-time
                finished_at:
                  type:
                  - string
                  - 'null'
                  format: date-time
        next:
          type:
          - string
          - 'null'
          description: The `cursor` of the next page, or null on the last.
        names:
          type:
          - array
          - 'null'
          items:
            type:
            - string
            - 'null'
          description: 'Where the items have a `mixture` and the job has any `names`: that of each topic, or null.'
        damaged:
          type:
          - array
          - 'null'
          items:
            type: string
          description: 'In a list of tensors or jobs: the ids of any that are left out because they are damaged.'
    Page_LabelErrors:
      type: object
      required:
      - items
      properties:
        items:
          type: array
          items:
            allOf:
            - $ref: '#/components/schemas/SplitErrors'
            - type: object
              required:
              - label
              properties:
                label:
                  type: string
        next:
          type:
          - string
          - 'null'
          description: The `cursor` of the next page, or null on the last.
        names:
          type:
          - array
          - 'null'
          items:
            type:
            - string
            - 'null'
          description: 'Where the items have a `mixture` and the job has any `names`: that of each topic, or null.'
        damaged:
          type:
          - array
          - 'null'
          items:
            type: string
          description: 'In a list of tensors or jobs: the ids of any that are left out because they are damaged.'
    Page_SampleCovariates:
      type: object
      required:
      - items
      properties:
        items:
          type: array
          items:
            type: object
            required:
            - sample
            - mode1
            - mode2
            - values
            properties:
              sample:
                type: string
              mode1:
                type: string
              mode2:
                type: string
              values:
                type: object
                description: By column, as text.
                additionalProperties:
                  type: string
                propertyNames:
                  type: string
        next:
          type:
          - string
          - 'null'
          description: The `cursor` of the next page, or null on the last.
        names:
          type:
          - array
          - 'null'
          items:
            type:
            - string
            - 'null'
          description: 'Where the items have a `mixture` and the job has any `names`: that of each topic, or null.'
        damaged:
          type:
          - array
          - 'null'
          items:
            type: string
          description: 'In a list of tensors or jobs: the ids of any that are left out because they are damaged.'
    Page_Tensor:
      type: object
      required:
      - items
      properties:
        items:
          type: array
          items:
            allOf:
            - type: object
              required:
              - shared
              properties:
                owner:
                  type:
                  - string
                  - 'null'
                  description: Who made it. Null if that was without authentication.
                shared:
                  type: boolean
                  description: Whether everyone who may use the server can read it.
            - type: object
              required:
              - id
              - created_at
              - shape
              - nonzeros
              - total
              - observed_cells
              - missing_cells
              - values_are
              - modes
              - covariates
              - read_as
              - provenance
              - warnings
              properties:
                id:
                  type: string
                  format: uuid
                name:
                  type:
                  - string
                  - 'null'
                created_at:
                  type: string
                  format: date-time
                shape:
                  type: array
                  items:
                    type: integer
                    minimum: 0
                nonzeros:
                  type: integer
                  minimum: 0
                total:
                  type: number
                  format: double
                  description: The sum of all values.
                observed_cells:
                  type: integer
                  minimum: 0
                missing_cells:
                  type: integer
                  format: int64
                  description: Cells without counts.
                  minimum: 0
                values_are:
                  $ref: '#/components/schemas/ValuesAre'
                modes:
                  type: array
                  items:
                    $ref: '#/components/schemas/ModeSummary'
                covariates:
                  type: array
                  items:
                    type: string
                  description: The metadata's other columns.
                measurements:
                  type: integer
                  description: How many columns came in the file `measurements`.
                  minimum: 0
                has_counts:
                  type: boolean
                  description: False for that of a result that was imported without them. It has only its labels.
                read_as:
                  $ref: '#/components/schemas/ReadAs'
                provenance:
                  $ref: '#/components/schemas/Provenance'
                warnings:
                  type: array
                  items:
                    $ref: '#/components/schemas/Warning'
        next:
          type:
          - string
          - 'null'
          description: The `cursor` of the next page, or null on the last.
        names:
          type:
          - array
          - 'null'
          items:
            type:
            - string
            - 'null'
          description: 'Where the items have a `mixture` and the job has any `names`: that of each topic, or null.'
        damaged:
          type:
          - array
          - 'null'
          items:
            type: string
          description: 'In a list of tensors or jobs: the ids of any that are left out because they are damaged.'
    PredictedOutcome:
      type: object
      description: What is predicted of one subject.
      required:
      - label
      - samples
      properties:
        label:
          type: string
          description: In mode 1.
        samples:
          type: integer
          description: How many it rests on.
          minimum: 0
        probabilities:
          type: object
          description: 'For a category: that of each class.'
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
        value:
          type:
          - number
          - 'null'
          format: double
          description: 'For a number: the prediction.'
        lower:
          type:
          - number
          - 'null'
          format: double
          description: The lower end of the range that holds 95% of such subjects' numbers.
        upper:
          type:
          - number
          - 'null'
          format: double
          description: Its upper end.
    Predictor:
      type: string
      description: A way to predict a cell.
      enum:
      - model
      - personal
      - own_visits
      - corpus
    Prevalence:
      type: object
      description: The chance that a token occurs in a sample, with all samples brought to one depth.
      required:
      - mean
      - estimate
      - lower
      - upper
      properties:
        mean:
          type: number
          format: double
          description: Over the samples that are compared.
        estimate:
          type:
          - number
          - 'null'
          format: double
          description: The change in it.
        lower:
          type:
          - number
          - 'null'
          format: double
          description: The lower end of its interval.
        upper:
          type:
          - number
          - 'null'
          format: double
          description: The upper end.
    Preview:
      type: object
      required:
      - files
      properties:
        sorted:
          type: array
          items:
            $ref: '#/components/schemas/SortedFile'
          description: 'If any file came as `file`: each one that was sent, in order, with the part that it plays.'
        files:
          type: array
          items:
            $ref: '#/components/schemas/TablePreview'
          description: The top of each file that is a table.
        suggestion:
          oneOf:
          - $ref: '#/components/schemas/Suggestion'
            description: Which column seems to play which part, whatever options were sent. Null if nothing fits.
          - type: 'null'
        tensor:
          oneOf:
          - $ref: '#/components/schemas/TensorPreview'
            description: What the upload would give, or else the problem that it would be refused with.
          - type: 'null'
        problem:
          oneOf:
          - $ref: '#/components/schemas/Problem'
          - type: 'null'
        held:
          type:
          - string
          - 'null'
          format: uuid
          description: 'With `hold`: what to send as the form field `held`, in place of the files.'
    PreviewForm:
      type: object
      properties:
        table:
          type: string
          format: binary
        metadata:
          type: string
          format: binary
        taxonomy:
          type: string
          format: binary
        measurements:
          type: string
          format: binary
        held:
          type: string
          description: 'In place of the files: the `held` of a preview that was asked to `hold` them.'
        file:
          type: array
          items:
            type: string
            format: binary
          description: Files whose parts are to be told from their content.
        name:
          type:
          - string
          - 'null'
          description: A name to know it by.
        mode1:
          type: array
          items:
            type: string
          description: |-
            The column that holds mode 1, or the number of an array's axis, from 1. Repeat the option to
            combine several.
        mode2:
          type: array
          items:
            type: string
          description: The same for mode 2.
        token:
          type:
          - string
          - 'null'
          description: The column of a long table that holds the tokens.
        count:
          type:
          - string
          - 'null'
          description: |-
            The column of a long table that holds the counts. Without one, each row counts once. For
            STAR's files, `forward` or `reverse` in place of `unstranded`.
        mode2_in:
          oneOf:
          - $ref: '#/components/schemas/Orientation'
            description: |-
              `columns` if the table has a column of counts for each label of mode 2, beside its columns
              for mode 1 and the token.
          - type: 'null'
        token_separator:
          type:
          - string
          - 'null'
          description: The text between tokens, where one field of `token` holds several.
        text:
          type:
          - string
          - 'null'
          description: A column of raw text to split into words, in place of `token`.
        language:
          type:
          - string
          - 'null'
          description: |-
            The two-letter code of the language whose stop words are left out of `text`, or `none`. The
            default is the language that the text is in, or else `en`.
        stop_words:
          type:
          - string
          - 'null'
          description: |-
            Words to leave out of `text`, between commas or spaces: in place of a list, or as well as
            that of `language`.
        stem:
          type:
          - boolean
          - 'null'
          description: Cuts the words of `text` to their stems, so that "painted" and "painting" are "paint".
        ngrams:
          type:
          - integer
          - 'null'
          description: 'Also counts runs of up to this many words of `text`: 1, 2 or 3.'
          minimum: 0
        clean_text:
          type:
          - boolean
          - 'null'
          description: False to leave HTML, web and mail addresses, and words broken by a hyphen in `text`.
        taxonomy_rank:
          oneOf:
          - $ref: '#/components/schemas/Rank'
            description: |-
              Sums the tokens up to this rank of their lineages, or picks it from a table that lists
              several.
          - type: 'null'
        taxonomy_levels:
          type:
          - string
          - 'null'
          description: |-
            The rank of each level of the lineages, with commas between, where they do not show it.
            Levels with another name than a rank's are passed over.
        stacked:
          type:
          - boolean
          - 'null'
          description: |-
            Whether a token such as `A|B` is also counted in the token `A`, where the sums do not show
            it.
        where:
          type: array
          items:
            type: string
          description: |-
            Keeps only the rows or samples with `COLUMN=VALUE`. Repeat the option for several: values
            for one column are alternatives.
        drop_tokens:
          type: array
          items:
            type: string
          description: Drops tokens whose label or lineage contains this, in any letter case. Can be repeated.
        keep:
          type: array
          items:
            type: string
          description: |-
            A label or a column to take as it stands, though it could be a blank, a total, a measure, a
            control or a list. Can be repeated.
        similar_labels:
          oneOf:
          - $ref: '#/components/schemas/SimilarLabels'
            description: What to do with labels that differ only in their spelling, such as `P02` and `p02`.
          - type: 'null'
        fill_down:
          type:
          - boolean
          - 'null'
          description: |-
            True if a blank subject or time repeats the one above it, as in a pivot table, and false if
            its row is to be dropped.
        drop_negative:
          type:
          - boolean
          - 'null'
          description: Leaves out the rows of a long table whose count is negative, such as returns.
        min_count:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens whose total is under this.
        min_cell_share:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens that are in less than this share of the observed cells.
        max_cell_share:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens that are in more than this share of the observed cells.
        top_tokens:
          type:
          - integer
          - 'null'
          description: Keeps only this many tokens, those with the largest totals.
          minimum: 0
        min_cell_length:
          type:
          - number
          - 'null'
          format: double
          description: Drops cells whose total is under this, after tokens are dropped.
        min_cells:
          type:
          - integer
          - 'null'
          description: Drops labels of mode 1 with fewer observed cells than this, after cells are dropped.
          minimum: 0
        mode2_order:
          type: array
          items:
            type: string
          description: 'The labels of mode 2 in the order wanted: with commas between, or by repeating the option.'
        sheet:
          type:
          - string
          - 'null'
          description: |-
            The sheet to read if `table` is a workbook with several, or `*` for all of them as one
            table.
        metadata_sheet:
          type:
          - string
          - 'null'
          description: The same for `metadata`.
        taxonomy_sheet:
          type:
          - string
          - 'null'
          description: The same for `taxonomy`.
        measurements_sheet:
          type:
          - string
          - 'null'
          description: The same for `measurements`.
        layer:
          type:
          - string
          - 'null'
          description: The layer of an AnnData file that holds the counts, or `raw`. The default is `X`.
        mode2_bin:
          type:
          - string
          - 'null'
          description: |-
            Groups mode 2. For numbers, a width such as `7`. For dates, `hour`, `day`, `week`, `month`,
            `quarter`, `year`, days such as `14d`, `hour_of_day`, `weekday` or `month_of_year`.
        samples:
          oneOf:
          - $ref: '#/components/schemas/Samples'
            description: |-
              `separate` if rows of text, or samples, that fall in one cell are each to keep a mixture of
              their own. `mode1` and `mode2` may then be left out.
          - type: 'null'
        depth:
          type:
          - string
          - 'null'
          description: For proportions, the column with the number of counts behind each sample, such as its reads.
        sample_id:
          type:
          - string
          - 'null'
          description: |-
            The metadata's column of sample ids, where the ids do not show it. With `samples=separate`
            and no metadata, the column that names each document or sample.
        samples_in:
          oneOf:
          - $ref: '#/components/schemas/Orientation'
            description: Where a wide table or a square matrix has its samples, where the ids do not show it.
          - type: 'null'
        ignore:
          type: array
          items:
            type: string
          description: |-
            A column that gives no counts and tells no samples apart, or the exact label of a subject,
            time or token to leave out. Repeat the option for several.
        values_are:
          oneOf:
          - $ref: '#/components/schemas/ValuesAre'
            description: Whether the values are counts or proportions, where their sums do not show it.
          - type: 'null'
        delimiter:
          oneOf:
          - $ref: '#/components/schemas/Delimiter'
            description: The character between columns, where the file does not show it.
          - type: 'null'
        decimal:
          oneOf:
          - $ref: '#/components/schemas/Decimal'
            description: The decimal mark, where the numbers do not show it.
          - type: 'null'
        date_order:
          oneOf:
          - $ref: '#/components/schemas/DateOrder'
            description: The order of day, month and year in mode 2, where the dates do not show it.
          - type: 'null'
        encoding:
          type:
          - string
          - 'null'
          description: The text encoding, such as `windows-1250`, of a file that is not UTF-8.
        header:
          type:
          - boolean
          - 'null'
          description: Whether a long table starts with column names, where its first row does not show it.
        quoted:
          type:
          - boolean
          - 'null'
          description: False if double quotes in `table` are ordinary characters, and never enclose a field.
      additionalProperties: false
    Problem:
      type: object
      required:
      - status
      - title
      - code
      - detail
      properties:
        status:
          type: integer
          format: int32
          minimum: 0
        title:
          type: string
        code:
          $ref: '#/components/schemas/ProblemCode'
        detail:
          type: string
          description: The place, the cause and the remedy.
    ProblemCode:
      type: string
      description: A stable name for a kind of error.
      enum:
      - malformed_request
      - unauthenticated
      - forbidden
      - foreign_origin
      - request_stalled
      - insufficient_memory
      - idempotency_key_reused
      - wrong_kind
      - no_counts
      - queue_full
      - busy
      - storage_full
      - invalid_parameter
      - invalid_option
      - invalid_data
      - ambiguous_data
      - unsupported_format
      - too_large
      - not_found
      - method_not_allowed
      - job_not_succeeded
      - job_already_ended
      - tensor_in_use
      - job_in_use
      - storage_failure
      - internal_error
      - not_ready
      - precondition_failed
    Progress:
      type: object
      required:
      - stage
      - fraction
      properties:
        stage:
          type: string
        fraction:
          type: number
          format: double
          description: A rough share of the whole job, which never decreases while it runs.
    Provenance:
      type: object
      description: Enough to make the same tensor again.
      required:
      - files
      - options
      properties:
        files:
          type: array
          items:
            $ref: '#/components/schemas/FileDigest'
        options:
          type: array
          items:
            type: array
            items:
              type: string
          description: The upload's options, as names and values.
        design:
          oneOf:
          - $ref: '#/components/schemas/Design'
            description: For a simulation, in place of those.
          - type: 'null'
    Quartiles:
      type: object
      description: Of some figure over the trials.
      required:
      - lower_quartile
      - median
      - upper_quartile
      properties:
        lower_quartile:
          type: number
          format: double
          description: A quarter of the trials are below this.
        median:
          type: number
          format: double
          description: Half are below this.
        upper_quartile:
          type: number
          format: double
          description: Three quarters are below this.
    Rank:
      type: string
      description: A taxonomic rank.
      enum:
      - kingdom
      - phylum
      - class
      - order
      - family
      - genus
      - species
      - strain
      - feature
    RankBy:
      type: string
      description: What a topic's tokens are ordered by.
      enum:
      - weight
      - relevance
      - frex
    RankChoice:
      type: object
      description: The evidence for ranks that were left `auto`.
      required:
      - asked
      - ranks
      - scree
      - folds
      - candidates
      properties:
        asked:
          description: The field `ranks` as it was asked for.
        ranks:
          type: array
          items:
            type: integer
            minimum: 0
          description: Those that were chosen.
        by_part:
          type:
          - string
          - 'null'
          description: With ranks by part, those of each, such as `3x2,4,5`.
        scree:
          type: array
          items:
            $ref: '#/components/schemas/Spectrum'
          description: Each mode's spectrum, to look at. It plays no part in the choice.
        effects:
          type: array
          items:
            type:
            - number
            - 'null'
            format: double
          description: |-
            For modes 1 and 2, by how many standard deviations the labels differ more than shuffled
            ones. Null where shuffling changes nothing. A mode with ranks by part has the largest
            of its parts'.
          maxItems: 2
          minItems: 2
        folds:
          type: integer
          description: How many fifths of the cells were held out in turn.
          minimum: 0
        sampled_subjects:
          type:
          - integer
          - 'null'
          description: |-
            How many subjects the candidates were fitted to, if the study was so large that a random
            sample of them would do. The chosen ranks are always fitted to all.
          minimum: 0
        topic_candidates:
          type: array
          items:
            $ref: '#/components/schemas/TopicCandidate'
          description: Every number of topics that was tried. Empty if it was given.
        candidates:
          type: array
          items:
            $ref: '#/components/schemas/Candidate'
          description: Every set of groups that was tried with the chosen topics, in order.
    RankSearch:
      type: object
      description: Numbers of topics by how well they come back, and groups by how well they predict.
      required:
      - recommended
      - held_out_cells
      - candidates
      properties:
        recommended:
          type: array
          items:
            type: integer
            minimum: 0
          description: The ranks that the rule of `auto` gives.
        by_part:
          type:
          - string
          - 'null'
          description: With ranks by part, those of each, such as `3x2,4,5`.
        held_out_cells:
          type: integer
          description: Over all the folds.
          minimum: 0
        topic_candidates:
          type: array
          items:
            $ref: '#/components/schemas/TopicCandidate'
          description: Every number of topics that was tried. Empty if it was given.
        candidates:
          type: array
          items:
            $ref: '#/components/schemas/Candidate'
          description: Every set of groups that was tried with the recommended topics, in order.
    RankedToken:
      type: object
      description: One of the top tokens of a topic.
      required:
      - token
      - weight
      - score
      properties:
        token:
          type: string
          description: Its label.
        weight:
          type: number
          format: double
          description: The token's probability.
        score:
          type: number
          format: double
          description: What it was ranked by.
    Ranks:
      anyOf:
      - type: array
        items:
          anyOf:
          - type: integer
            maximum: 200
            minimum: 1
          - type: string
            enum:
            - auto
          - type: array
            items:
              anyOf:
              - type: integer
                maximum: 200
                minimum: 1
              - type: string
                enum:
                - auto
            description: 'For mode 1 or 2: one rank for each column that it combines.'
            maxItems: 4
            minItems: 1
        examples:
        - - 2
          - 3
          - 4
        maxItems: 3
        minItems: 3
      - type: string
        enum:
        - auto
    RawFile:
      type: string
      format: binary
    ReadAs:
      type: object
      description: What the upload was taken to be.
      required:
      - format
      properties:
        format:
          type: string
          description: Such as `csv`, `tsv` or `json`.
        compression:
          type:
          - string
          - 'null'
          description: '`gzip`, `zstd`, `zip` or `qza`, if the file came in one.'
        layout:
          type:
          - string
          - 'null'
          description: '`long`, `wide`, `sparse` or `dense`.'
        encoding:
          type:
          - string
          - 'null'
        delimiter:
          type:
          - string
          - 'null'
        decimal:
          oneOf:
          - $ref: '#/components/schemas/Decimal'
            description: Null if no value has a decimal mark.
          - type: 'null'
        date_order:
          oneOf:
          - $ref: '#/components/schemas/DateOrder'
            description: The order of day and month, if the dates of mode 2 showed one.
          - type: 'null'
        samples_in:
          oneOf:
          - $ref: '#/components/schemas/Orientation'
          - type: 'null'
        columns:
          oneOf:
          - $ref: '#/components/schemas/Columns'
          - type: 'null'
    Refinement:
      type: object
      description: How an iterative method went.
      required:
      - start
      - steps
      - stopped
      - trace
      properties:
        start:
          $ref: '#/components/schemas/Start'
          description: The start that won the race.
        steps:
          type: integer
          description: Steps from that start.
          minimum: 0
        stopped:
          $ref: '#/components/schemas/Stop'
          description: Why it stopped.
        trace:
          type: array
          items:
            type: number
            format: double
          description: |-
            The method's objective for one draw after each step, less the log-likelihood of a perfect
            fit. It never decreases, except for `stm`. For `hosvd_em` it covers the steps at the final
            dispersion.
    Renaming:
      type: object
      description: Names to give. Null or an empty text takes a name away, and the others stay as they are.
      properties:
        mode1:
          type: object
          additionalProperties:
            type:
            - string
            - 'null'
          propertyNames:
            type: string
        mode2:
          type: object
          additionalProperties:
            type:
            - string
            - 'null'
          propertyNames:
            type: string
        topics:
          type: object
          additionalProperties:
            type:
            - string
            - 'null'
          propertyNames:
            type: string
      additionalProperties: false
    ReplicatedTopic:
      type: object
      description: One of the fit's topics, and its partner.
      required:
      - component
      - tokens
      - partners
      - agreement
      - replicates
      properties:
        component:
          type: string
          description: Its name, such as `topic_1`.
        tokens:
          type: array
          items:
            type: string
          description: The tokens that best tell it from the others.
        partners:
          type: array
          items:
            type: integer
            minimum: 0
          description: |-
            The numbers of the other topics that make it up, from 1. There are several where the other
            side has it in pieces, and none if that has too few topics.
        agreement:
          type: number
          format: double
          description: How the samples' shares of it correlate with their shares of those together.
        replicates:
          type: boolean
          description: Whether that is above 0.65.
    Replication:
      type: object
      description: Which of a fit's topics the other side has too.
      required:
      - counts_matched
      - weight_matched
      - topics
      - other_tokens
      - correlations
      properties:
        matched_by:
          oneOf:
          - $ref: '#/components/schemas/Rank'
            description: The rank at which the tokens were matched. Null if that was by name.
          - type: 'null'
        counts_matched:
          type: number
          format: double
          description: The share of the counts whose tokens the other topics have.
        weight_matched:
          type: number
          format: double
          description: The share of their weight whose tokens the data have.
        topics:
          type: array
          items:
            $ref: '#/components/schemas/ReplicatedTopic'
          description: One for each of the fit's topics.
        other_tokens:
          type: array
          items:
            type: array
            items:
              type: string
          description: The heaviest tokens of each of the other topics.
        correlations:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: 'A row for each of the fit''s topics: how its shares correlate with those of each other topic.'
    Resolution:
      type: object
      description: The cosine between matched topics of two halves, over the trials.
      required:
      - split
      - overall
      - topics
      properties:
        split:
          $ref: '#/components/schemas/Split'
          description: How the halves were made.
        overall:
          $ref: '#/components/schemas/Quartiles'
          description: Of each trial's median over the topics.
        topics:
          type: array
          items:
            $ref: '#/components/schemas/Quartiles'
          description: In the order of the fit's topics.
    ResolutionCurves:
      type: object
      description: How well halves of the data agree, for each method and number of topics.
      required:
      - split
      - points
      properties:
        split:
          $ref: '#/components/schemas/Split'
          description: How the halves were made.
        points:
          type: array
          items:
            $ref: '#/components/schemas/ResolutionPoint'
          description: Method by method, from the fewest topics. One whose fits all broke down is left out.
    ResolutionPoint:
      allOf:
      - $ref: '#/components/schemas/Quartiles'
        description: Of each trial's median cosine between matched topics.
      - type: object
        required:
        - method
        - topics
        properties:
          method:
            $ref: '#/components/schemas/Method'
            description: The method.
          topics:
            type: integer
            description: The number of topics.
            minimum: 0
      description: The resolution of one method at one number of topics.
    Role:
      type: string
      enum:
      - read
      - write
      - admin
    SampleCovariates:
      type: object
      required:
      - sample
      - mode1
      - mode2
      - values
      properties:
        sample:
          type: string
        mode1:
          type: string
        mode2:
          type: string
        values:
          type: object
          description: By column, as text.
          additionalProperties:
            type: string
          propertyNames:
            type: string
    SampleMixture:
      type: object
      required:
      - mode1
      - mode2
      - total
      - mixture
      properties:
        mode1:
          type: string
        mode2:
          type: string
        sample:
          type:
          - string
          - 'null'
          description: Its name, where the samples of a cell were kept apart.
        total:
          type: number
          format: double
          description: The sum of the values that the mixture rests on.
        mixture:
          type: array
          items:
            type: number
            format: double
          description: The weight of each topic.
    Samples:
      type: string
      enum:
      - merged
      - separate
    Scores:
      type: object
      description: Where some new subjects lie in an ordination.
      required:
      - labels
      - scores
      - cells
      - warnings
      properties:
        labels:
          type: array
          items:
            type: string
          description: The new labels of mode 1 that have a usable cell.
        scores:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: One row for each of those, with a column for each component.
        cells:
          type: array
          items:
            type: integer
            minimum: 0
          description: How many cells each row rests on.
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
          description: Tokens and times that the ordination does not know are counted here.
    Scree:
      type: object
      required:
      - modes
      properties:
        modes:
          type: array
          items:
            $ref: '#/components/schemas/Spectrum'
    Screen:
      type: object
      description: The tests of one number, level or curve on all the tokens or measurements.
      required:
      - covariate
      - tested
      - discoveries
      properties:
        covariate:
          type: string
          description: As in its effects, like the next two.
        level:
          type:
          - string
          - 'null'
          description: Null for a number or a curve.
        reference:
          type:
          - string
          - 'null'
          description: The level that it is compared with.
        topic:
          type:
          - string
          - 'null'
          description: The topic that `topics` stands for in it.
        tested:
          type: integer
          description: How many have a p-value.
          minimum: 0
        discoveries:
          type: integer
          description: How many have a q-value under 0.05.
          minimum: 0
        beyond_topics:
          type:
          - integer
          - 'null'
          description: How many of those tokens have one beyond their topics too.
          minimum: 0
        closure:
          type:
          - number
          - 'null'
          format: double
          description: The log2 fold change in the share of a typical token, which was taken out of every token's.
        depth:
          type:
          - number
          - 'null'
          format: double
          description: The number of counts among which a token's prevalence is its chance to occur.
        untested:
          oneOf:
          - $ref: '#/components/schemas/Untested'
            description: Why none has a p-value.
          - type: 'null'
        within:
          type:
          - string
          - 'null'
          description: The subjects, if each was compared only with itself.
    Setting:
      oneOf:
      - type: number
        minimum: 0
      - type: string
        enum:
        - auto
    Sharing:
      type: object
      properties:
        shared:
          type:
          - boolean
          - 'null'
          description: Whether everyone who may use the server can read it.
        name:
          type:
          - string
          - 'null'
          description: A new name to know it by.
      additionalProperties: false
    SimilarLabels:
      type: string
      enum:
      - merge
      - separate
    SimulationBody:
      type: object
      required:
      - shape
      - ranks
      - cell_length
      properties:
        shape:
          type: array
          items:
            type: integer
            minimum: 0
          description: N1, N2 and R.
          example:
          - 30
          - 10
          - 200
          maxItems: 3
          minItems: 3
        ranks:
          type: array
          items:
            type: integer
            minimum: 0
          description: K1, K2 and K3.
          example:
          - 2
          - 2
          - 3
          maxItems: 3
          minItems: 3
        cell_length:
          type: integer
          format: int32
          description: 'The paper''s M: the mean number of draws in a cell.'
          example: 500
          maximum: 1000000000
          minimum: 1
        anchors:
          type: boolean
          description: Makes the first labels and tokens pure, one for each component.
        zipf:
          type: boolean
          description: Makes the weight of a token fall with its number, by Zipf's law.
        length_spread:
          type: number
          format: double
          description: The standard deviation of the logarithm of a cell's length.
          maximum: 3
          minimum: 0
        dispersion:
          type: number
          format: double
          description: The rho of Dirichlet-multinomial counts.
          maximum: 1
          minimum: 0
        missing:
          type: number
          format: double
          description: The chance that a cell is missing.
          maximum: 0.99
          minimum: 0
        seed:
          type: integer
          format: uint64
          description: |-
            Fixes every random choice. The truth depends only on this, the shape, the ranks, `anchors`
            and `zipf`.
          minimum: 0
        name:
          type:
          - string
          - 'null'
          description: |-
            A name to know the job by. Your fits of one name are a series, and `@NAME` stands for the
            newest of them in an address or in `topics_from`.
      additionalProperties: false
    SortedFile:
      type: object
      description: A file, and the part that it seems to play.
      required:
      - reason
      - could_be_counts
      properties:
        name:
          type:
          - string
          - 'null'
        field:
          type:
          - string
          - 'null'
          description: The form field to send it in. Null if it is of no use.
        reason:
          type: string
          description: Why, for people.
        could_be_counts:
          type: boolean
          description: Whether it could be all of the counts, as well as any of the others could.
    Spectrum:
      type: object
      description: The leading singular values of one mode's unfolding of the frequencies.
      required:
      - mode
      - name
      - singular_values
      - noise_floor
      - above_floor
      properties:
        mode:
          type: integer
          description: 1, 2 or 3.
          minimum: 0
        name:
          type: string
          description: The mode's name.
        singular_values:
          type: array
          items:
            type: number
            format: double
          description: |-
            Largest first. In modes 1 and 2, a missing cell counts as the mean of those that share its
            other label.
        noise_floor:
          type: number
          format: double
          description: |-
            What noise would reach, with as much overdispersion as the weakest directions of the data
            show, and with the error of filling missing cells.
        sampling_floor:
          type:
          - number
          - 'null'
          format: double
          description: |-
            What multinomial sampling alone would reach. Null for proportions of an unknown number of
            draws.
        above_floor:
          type: integer
          description: How many of the values are above the noise floor.
          minimum: 0
    Split:
      type: string
      description: A way to cut the data in half.
      enum:
      - counts
      - cells
      - subjects
    SplitErrors:
      allOf:
      - $ref: '#/components/schemas/Errors'
      - type: object
        properties:
          holdout:
            oneOf:
            - $ref: '#/components/schemas/Errors'
              description: The same figures over the cells that `holdout` set aside.
            - type: 'null'
    Stability:
      type: object
      description: How far a fit can be trusted.
      required:
      - resolution
      properties:
        resolution:
          type: array
          items:
            $ref: '#/components/schemas/Resolution'
          description: One for each way of splitting that the data allow.
        intervals:
          oneOf:
          - $ref: '#/components/schemas/Intervals'
            description: Null without replicates.
          - type: 'null'
        topics:
          type: array
          items:
            $ref: '#/components/schemas/TopicSupport'
          description: Which topics come back. This is the fit's own verdict, unless the analysis has more trials.
        trials:
          type: integer
          description: How many that verdict rests on.
          minimum: 0
        topic_tokens:
          type: array
          items:
            type: array
            items:
              type: string
          description: For each topic of the fit, the tokens that best tell it from the others.
    Start:
      type: string
      description: A way to start an iterative method.
      enum:
      - spectral
      - scaled_spectral
      - trimmed_spectral
      - resampled_spectral
      - clustered
      - random
    Status:
      type: string
      enum:
      - queued
      - running
      - succeeded
      - failed
      - cancelled
    Stop:
      type: string
      description: Why an iterative method stopped.
      enum:
      - converged
      - max_iterations
    SuggestedOption:
      type: object
      description: One field of a form.
      required:
      - name
      - value
      - reason
      properties:
        name:
          type: string
          description: Such as `mode1`.
        value:
          type: string
        reason:
          type: string
          description: Why, for people.
    Suggestion:
      type: object
      description: Options that suit the files, judged by the names and the values of their columns.
      required:
      - options
      - curl
      properties:
        options:
          type: array
          items:
            $ref: '#/components/schemas/SuggestedOption'
          description: An option that is to be repeated comes more than once.
        curl:
          type: string
          description: The same, as arguments for curl.
    TablePreview:
      type: object
      description: The top of a table, to help a user name its columns.
      required:
      - file
      - column_count
      - columns
      - rows
      properties:
        file:
          type: string
          description: The form field of the file.
        column_count:
          type: integer
          minimum: 0
        columns:
          type: array
          items:
            type: string
          description: The first 500.
        rows:
          type: array
          items:
            type: array
            items:
              type: string
          description: The first 5, with long values cut.
    Target:
      type: string
      description: What is regressed on the covariates.
      enum:
      - mode1
      - mode2
      - cells
      - samples
      - scores
      - tokens
      - measurements
    Tensor:
      allOf:
      - type: object
        required:
        - shared
        properties:
          owner:
            type:
            - string
            - 'null'
            description: Who made it. Null if that was without authentication.
          shared:
            type: boolean
            description: Whether everyone who may use the server can read it.
      - type: object
        required:
        - id
        - created_at
        - shape
        - nonzeros
        - total
        - observed_cells
        - missing_cells
        - values_are
        - modes
        - covariates
        - read_as
        - provenance
        - warnings
        properties:
          id:
            type: string
            format: uuid
          name:
            type:
            - string
            - 'null'
          created_at:
            type: string
            format: date-time
          shape:
            type: array
            items:
              type: integer
              minimum: 0
          nonzeros:
            type: integer
            minimum: 0
          total:
            type: number
            format: double
            description: The sum of all values.
          observed_cells:
            type: integer
            minimum: 0
          missing_cells:
            type: integer
            format: int64
            description: Cells without counts.
            minimum: 0
          values_are:
            $ref: '#/components/schemas/ValuesAre'
          modes:
            type: array
            items:
              $ref: '#/components/schemas/ModeSummary'
          covariates:
            type: array
            items:
              type: string
            description: The metadata's other columns.
          measurements:
            type: integer
            description: How many columns came in the file `measurements`.
            minimum: 0
          has_counts:
            type: boolean
            description: False for that of a result that was imported without them. It has only its labels.
          read_as:
            $ref: '#/components/schemas/ReadAs'
          provenance:
            $ref: '#/components/schemas/Provenance'
          warnings:
            type: array
            items:
              $ref: '#/components/schemas/Warning'
    TensorPreview:
      type: object
      required:
      - shape
      - nonzeros
      - observed_cells
      - values_are
      - measurements
      - labels
      - read_as
      - warnings
      properties:
        shape:
          type: array
          items:
            type: integer
            minimum: 0
        nonzeros:
          type: integer
          minimum: 0
        observed_cells:
          type: integer
          minimum: 0
        values_are:
          $ref: '#/components/schemas/ValuesAre'
        measurements:
          type: integer
          description: How many columns the file `measurements` gives.
          minimum: 0
        labels:
          type: array
          items:
            type: array
            items:
              type: string
          description: The first 10 labels of each mode.
        read_as:
          $ref: '#/components/schemas/ReadAs'
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
    Test:
      type: object
      description: An estimate, and a test of whether it is zero.
      required:
      - estimate
      - standard_error
      - lower
      - upper
      - p_value
      - q_value
      properties:
        estimate:
          type:
          - number
          - 'null'
          format: double
          description: The size of the effect, by least squares. Null if it is confounded.
        standard_error:
          type:
          - number
          - 'null'
          format: double
          description: By the jackknife over units, for pooling studies. The test does not use it.
        degrees_of_freedom:
          type:
          - number
          - 'null'
          format: double
          description: Of Student's t, which only a result without a `unit` used.
        lower:
          type:
          - number
          - 'null'
          format: double
          description: The lower end of the 95% interval, which holds the effects that the test does not reject.
        upper:
          type:
          - number
          - 'null'
          format: double
          description: Its upper end. An end is null if the test sets no limit there, or if there is no test.
        p_value:
          type:
          - number
          - 'null'
          format: double
          description: By permutation, for a change in either direction. Null if `untested`.
        q_value:
          type:
          - number
          - 'null'
          format: double
          description: |-
            Benjamini and Hochberg's, over all the effects of the job that have a p-value. For tokens
            and measurements it is over those of one covariate.
    TokenInterval:
      allOf:
      - $ref: '#/components/schemas/Interval'
        description: The probability.
      - type: object
        required:
        - token
        properties:
          token:
            type: string
            description: Its label.
      description: A token's probability in a topic, and a range for it.
    Topic:
      type: object
      description: A topic by its top tokens.
      required:
      - component
      - share
      - top_tokens
      properties:
        component:
          type: string
        share:
          type: number
          format: double
          description: The topic's mean weight over the fitted cells.
        anchor_token:
          type:
          - string
          - 'null'
          description: The token that most surely marks this topic. Null for a topic that nothing uses.
        coherence:
          type:
          - number
          - 'null'
          format: double
          description: The mean NPMI of the first ten tokens listed, from -1 to 1. Null with fewer than two.
        agreement:
          type:
          - number
          - 'null'
          format: double
          description: |-
            How well it comes back in other subjects, from -1 to 1. Null, as is the next, if the fit
            has no verdict.
        supported:
          type:
          - boolean
          - 'null'
          description: Whether that is above 0.65.
        top_tokens:
          type: array
          items:
            $ref: '#/components/schemas/RankedToken'
    TopicCandidate:
      type: object
      description: One number of topics, and how well they come back.
      required:
      - topics
      - come_back
      - all_come_back
      - agreement
      properties:
        topics:
          type: integer
          description: How many each half was fitted with.
          minimum: 0
        come_back:
          type: number
          format: double
          description: How many of those agree by more than 0.65, on average over the cuts.
        all_come_back:
          type: boolean
          description: Whether all of them do, in most cuts.
        agreement:
          type: number
          format: double
          description: Their mean agreement.
    TopicSupport:
      type: object
      description: How well a topic comes back.
      required:
      - topic
      - supported
      - noise
      properties:
        topic:
          type: string
          description: Its name, such as `topic_1`.
        supported:
          type: boolean
          description: Whether its agreement, which is one of the next two, is above `noise`.
        by_cells:
          type:
          - number
          - 'null'
          format: double
          description: Its agreement between halves of the cells, for a study with fewer than 8 subjects.
        by_subjects:
          type:
          - number
          - 'null'
          format: double
          description: |-
            Its agreement between halves of the subjects: how the shares correlate that separate fits
            give the same samples. It is the median over the trials.
        noise:
          type: number
          format: double
          description: The agreement that a topic must pass, 0.65.
    Topics:
      type: object
      required:
      - topics
      properties:
        topics:
          type: array
          items:
            $ref: '#/components/schemas/ColouredTopic'
    Truth:
      type: object
      required:
      - factors
      - core
      properties:
        factors:
          type: array
          items:
            type: array
            items:
              type: array
              items:
                type: number
                format: double
          description: A1, A2 and A3, one row a label.
        core:
          type: array
          items:
            type: array
            items:
              type: array
              items:
                type: number
                format: double
    Untested:
      type: string
      description: Why a test has no p-value.
      enum:
      - too_few_units
      - confounded
      - shared_by_fit
    UploadForm:
      type: object
      properties:
        table:
          type: string
          format: binary
        metadata:
          type: string
          format: binary
        taxonomy:
          type: string
          format: binary
        measurements:
          type: string
          format: binary
        held:
          type: string
          description: 'In place of the files: the `held` of a preview that was asked to `hold` them.'
        name:
          type:
          - string
          - 'null'
          description: A name to know it by.
        mode1:
          type: array
          items:
            type: string
          description: |-
            The column that holds mode 1, or the number of an array's axis, from 1. Repeat the option to
            combine several.
        mode2:
          type: array
          items:
            type: string
          description: The same for mode 2.
        token:
          type:
          - string
          - 'null'
          description: The column of a long table that holds the tokens.
        count:
          type:
          - string
          - 'null'
          description: |-
            The column of a long table that holds the counts. Without one, each row counts once. For
            STAR's files, `forward` or `reverse` in place of `unstranded`.
        mode2_in:
          oneOf:
          - $ref: '#/components/schemas/Orientation'
            description: |-
              `columns` if the table has a column of counts for each label of mode 2, beside its columns
              for mode 1 and the token.
          - type: 'null'
        token_separator:
          type:
          - string
          - 'null'
          description: The text between tokens, where one field of `token` holds several.
        text:
          type:
          - string
          - 'null'
          description: A column of raw text to split into words, in place of `token`.
        language:
          type:
          - string
          - 'null'
          description: |-
            The two-letter code of the language whose stop words are left out of `text`, or `none`. The
            default is the language that the text is in, or else `en`.
        stop_words:
          type:
          - string
          - 'null'
          description: |-
            Words to leave out of `text`, between commas or spaces: in place of a list, or as well as
            that of `language`.
        stem:
          type:
          - boolean
          - 'null'
          description: Cuts the words of `text` to their stems, so that "painted" and "painting" are "paint".
        ngrams:
          type:
          - integer
          - 'null'
          description: 'Also counts runs of up to this many words of `text`: 1, 2 or 3.'
          minimum: 0
        clean_text:
          type:
          - boolean
          - 'null'
          description: False to leave HTML, web and mail addresses, and words broken by a hyphen in `text`.
        taxonomy_rank:
          oneOf:
          - $ref: '#/components/schemas/Rank'
            description: |-
              Sums the tokens up to this rank of their lineages, or picks it from a table that lists
              several.
          - type: 'null'
        taxonomy_levels:
          type:
          - string
          - 'null'
          description: |-
            The rank of each level of the lineages, with commas between, where they do not show it.
            Levels with another name than a rank's are passed over.
        stacked:
          type:
          - boolean
          - 'null'
          description: |-
            Whether a token such as `A|B` is also counted in the token `A`, where the sums do not show
            it.
        where:
          type: array
          items:
            type: string
          description: |-
            Keeps only the rows or samples with `COLUMN=VALUE`. Repeat the option for several: values
            for one column are alternatives.
        drop_tokens:
          type: array
          items:
            type: string
          description: Drops tokens whose label or lineage contains this, in any letter case. Can be repeated.
        keep:
          type: array
          items:
            type: string
          description: |-
            A label or a column to take as it stands, though it could be a blank, a total, a measure, a
            control or a list. Can be repeated.
        similar_labels:
          oneOf:
          - $ref: '#/components/schemas/SimilarLabels'
            description: What to do with labels that differ only in their spelling, such as `P02` and `p02`.
          - type: 'null'
        fill_down:
          type:
          - boolean
          - 'null'
          description: |-
            True if a blank subject or time repeats the one above it, as in a pivot table, and false if
            its row is to be dropped.
        drop_negative:
          type:
          - boolean
          - 'null'
          description: Leaves out the rows of a long table whose count is negative, such as returns.
        min_count:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens whose total is under this.
        min_cell_share:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens that are in less than this share of the observed cells.
        max_cell_share:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens that are in more than this share of the observed cells.
        top_tokens:
          type:
          - integer
          - 'null'
          description: Keeps only this many tokens, those with the largest totals.
          minimum: 0
        min_cell_length:
          type:
          - number
          - 'null'
          format: double
          description: Drops cells whose total is under this, after tokens are dropped.
        min_cells:
          type:
          - integer
          - 'null'
          description: Drops labels of mode 1 with fewer observed cells than this, after cells are dropped.
          minimum: 0
        mode2_order:
          type: array
          items:
            type: string
          description: 'The labels of mode 2 in the order wanted: with commas between, or by repeating the option.'
        sheet:
          type:
          - string
          - 'null'
          description: |-
            The sheet to read if `table` is a workbook with several, or `*` for all of them as one
            table.
        metadata_sheet:
          type:
          - string
          - 'null'
          description: The same for `metadata`.
        taxonomy_sheet:
          type:
          - string
          - 'null'
          description: The same for `taxonomy`.
        measurements_sheet:
          type:
          - string
          - 'null'
          description: The same for `measurements`.
        layer:
          type:
          - string
          - 'null'
          description: The layer of an AnnData file that holds the counts, or `raw`. The default is `X`.
        mode2_bin:
          type:
          - string
          - 'null'
          description: |-
            Groups mode 2. For numbers, a width such as `7`. For dates, `hour`, `day`, `week`, `month`,
            `quarter`, `year`, days such as `14d`, `hour_of_day`, `weekday` or `month_of_year`.
        samples:
          oneOf:
          - $ref: '#/components/schemas/Samples'
            description: |-
              `separate` if rows of text, or samples, that fall in one cell are each to keep a mixture of
              their own. `mode1` and `mode2` may then be left out.
          - type: 'null'
        depth:
          type:
          - string
          - 'null'
          description: For proportions, the column with the number of counts behind each sample, such as its reads.
        sample_id:
          type:
          - string
          - 'null'
          description: |-
            The metadata's column of sample ids, where the ids do not show it. With `samples=separate`
            and no metadata, the column that names each document or sample.
        samples_in:
          oneOf:
          - $ref: '#/components/schemas/Orientation'
            description: Where a wide table or a square matrix has its samples, where the ids do not show it.
          - type: 'null'
        ignore:
          type: array
          items:
            type: string
          description: |-
            A column that gives no counts and tells no samples apart, or the exact label of a subject,
            time or token to leave out. Repeat the option for several.
        values_are:
          oneOf:
          - $ref: '#/components/schemas/ValuesAre'
            description: Whether the values are counts or proportions, where their sums do not show it.
          - type: 'null'
        delimiter:
          oneOf:
          - $ref: '#/components/schemas/Delimiter'
            description: The character between columns, where the file does not show it.
          - type: 'null'
        decimal:
          oneOf:
          - $ref: '#/components/schemas/Decimal'
            description: The decimal mark, where the numbers do not show it.
          - type: 'null'
        date_order:
          oneOf:
          - $ref: '#/components/schemas/DateOrder'
            description: The order of day, month and year in mode 2, where the dates do not show it.
          - type: 'null'
        encoding:
          type:
          - string
          - 'null'
          description: The text encoding, such as `windows-1250`, of a file that is not UTF-8.
        header:
          type:
          - boolean
          - 'null'
          description: Whether a long table starts with column names, where its first row does not show it.
        quoted:
          type:
          - boolean
          - 'null'
          description: False if double quotes in `table` are ordinary characters, and never enclose a field.
      additionalProperties: false
    ValuesAre:
      type: string
      description: Whether a cell's total says how many draws it holds.
      enum:
      - counts
      - proportions
    Variable:
      type: object
      description: A column of the metadata, or mode 1 or 2, or one of their parts.
      required:
      - name
      - kind
      - distinct
      - values
      - can_be_smooth
      - is_fixed
      - is_fixed_by_time
      properties:
        name:
          type: string
          description: What to call it in `covariate` and `covariates`.
        kind:
          $ref: '#/components/schemas/VariableKind'
          description: The part that it plays.
        distinct:
          type: integer
          description: How many different values it has, blanks aside.
          minimum: 0
        values:
          type: array
          items:
            type: string
          description: The first 50 of those, in their declared order or else sorted.
        can_be_smooth:
          type: boolean
          description: Whether an association can take it as `smooth`.
        is_fixed:
          type: boolean
          description: Whether it has one value for each label of mode 1, as an arm of a trial does.
        is_fixed_by_time:
          type: boolean
          description: Whether it has one value at each time, for all the subjects who share that time.
    VariableKind:
      type: string
      description: The part that a [`Variable`] plays.
      enum:
      - subject
      - time
      - number
      - category
    Variables:
      type: object
      required:
      - variables
      properties:
        variables:
          type: array
          items:
            $ref: '#/components/schemas/Variable'
        arms:
          type:
          - string
          - 'null'
          description: The one that looks most like the arms of a study, if any does.
    Verdict:
      type: object
      description: Which topics of a fit come back in other subjects.
      required:
      - trials
      - topics
      properties:
        trials:
          type: integer
          description: |-
            How many times the data were cut in half for it. Of two verdicts on a fit, the one with more
            counts.
          minimum: 0
        topics:
          type: array
          items:
            $ref: '#/components/schemas/TopicSupport'
          description: In the fit's order. Empty for a single topic, or a single cell.
    VertexHunting:
      type: string
      description: How the corners of a cloud of points are found.
      enum:
      - spa
      - svs
      - svs_spa
      - archetypal
    Warning:
      type: object
      description: Something that did not stop the work, but that a reader of the result should know.
      required:
      - code
      - detail
      properties:
        code:
          type: string
          description: A stable name for programs to match on.
        detail:
          type: string
          description: What happened and how often, for people.
    WeightedToken:
      type: object
      required:
      - token
      - short
      - weight
      properties:
        token:
          type: string
        short:
          type: string
          description: What figures call it, such as the last named rank of a lineage.
        weight:
          type: number
          format: double
          description: The token's probability.
    FitRequest:
      type: object
      required:
      - tensor_id
      - ranks
      properties:
        tensor_id:
          type:
          - string
          - 'null'
          format: uuid
          description: The tensor to work on. Leave it out of a form that has files.
        kind:
          type: string
          enum:
          - fit
        name:
          type:
          - string
          - 'null'
          description: |-
            A name to know the job by. Your fits of one name are a series, and `@NAME` stands for the
            newest of them in an address or in `topics_from`.
        timeout_seconds:
          type:
          - integer
          - 'null'
          format: int32
          description: The longest that it may run. The default, and the most, is the server's limit.
          minimum: 1
        ranks:
          $ref: '#/components/schemas/Ranks'
          description: The numbers of mode-1 groups, mode-2 groups and topics, or `auto` for any or all of them.
        method:
          $ref: '#/components/schemas/Method'
          description: The estimator.
        vertex_hunting:
          $ref: '#/components/schemas/VertexHunting'
          description: The search for anchors.
        threshold:
          type: number
          format: double
          description: |-
            The paper's c'. Tokens with a mean frequency under c' sqrt(ln max(N1, N2, R) / (cells M))
            are left out.
        cell_length:
          type:
          - number
          - 'null'
          format: double
          description: The number of draws behind each cell, for a tensor of proportions.
        seed:
          type: integer
          format: uint64
          description: Fixes every random choice.
          minimum: 0
        max_iterations:
          type:
          - integer
          - 'null'
          description: The most steps that an iterative solver may take.
          minimum: 0
        tolerance:
          type:
          - number
          - 'null'
          format: double
          description: |-
            When to stop: the gain in one step over the divergence left, or an eigensolver's relative
            residual.
        holdout:
          type: number
          format: double
          description: The share of the observed cells to set aside and score the fit on.
        starts:
          type:
          - integer
          - 'null'
          description: |-
            For the iterative methods: how many starts to race. Those after the third, and all of
            `nncp`'s, follow `seed`.
          minimum: 0
        topics_from:
          type:
          - string
          - 'null'
          description: |-
            Topics to use as the first ones: the id of a fit, or in a form a file. That is a `model.npz`,
            an archive, or a table with a row for each token and a column for each topic.
        topics_move:
          type:
          - boolean
          - 'null'
          description: Whether those adapt to these data. By default they stay as they are.
        seed_tokens:
          type:
          - object
          - 'null'
          description: |-
            A few tokens for each of some topics, by its name, such as `{"pets": ["CAT FOOD"]}`. In a form
            or a flag, it can also be repeated as `pets=CAT FOOD`.
        dispersion:
          type:
          - number
          - 'null'
          format: double
          description: |-
            For `hosvd_em`: the overdispersion rho, from 0 for multinomial counts to 1 for cells that
            count alike. Null estimates it.
        prior:
          type:
          - number
          - 'null'
          format: double
          description: |-
            For `hosvd_em`: the pseudo-count on each entry of the core, and the least that `auto` gives
            each membership.
        token_prior:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`: the pseudo-occurrences of each token in each topic.'
        smoothing:
          oneOf:
          - $ref: '#/components/schemas/Setting'
            description: |-
              For `hosvd_em`: how smooth in time the memberships of mode 2 are. `auto`, the default, lets
              the data choose. A number is the share of the cells between two knots, and 0 is no
              smoothing.
          - type: 'null'
        membership_prior:
          oneOf:
          - $ref: '#/components/schemas/Setting'
            description: |-
              For `hosvd_em`: the pseudo-count on each entry of A1 and A2. `auto`, the default, lets the
              data choose.
          - type: 'null'
        concentration:
          oneOf:
          - $ref: '#/components/schemas/Setting'
            description: |-
              For `hosvd_em`: how closely a sample's own mixture follows the population's, in draws. The
              larger it is, the closer. `auto`, the default, lets the data choose.
          - type: 'null'
        random_starts:
          type:
          - boolean
          - 'null'
          description: |-
            For the iterative methods other than `hosvd_em`: whether all the starts are random, so that
            none owes anything to the paper's estimate.
      additionalProperties: false
    RankSearchRequest:
      type: object
      required:
      - kind
      properties:
        tensor_id:
          type:
          - string
          - 'null'
          format: uuid
          description: The tensor to work on. Leave it out of a form that has files.
        fit_id:
          type:
          - string
          - 'null'
          format: uuid
          description: |-
            The fit that an analysis belongs to, which also gives the tensor. Its report and its archive
            then have the analysis. `stability`, `associations` and `replication` need one, and
            `associations` can take an ordination in its place.
        kind:
          type: string
          enum:
          - rank_search
        name:
          type:
          - string
          - 'null'
          description: |-
            A name to know the job by. Your fits of one name are a series, and `@NAME` stands for the
            newest of them in an address or in `topics_from`.
        timeout_seconds:
          type:
          - integer
          - 'null'
          format: int32
          description: The longest that it may run. The default, and the most, is the server's limit.
          minimum: 1
        ranks:
          $ref: '#/components/schemas/Ranks'
          description: The numbers of mode-1 groups, mode-2 groups and topics, or `auto` for any or all of them.
        method:
          $ref: '#/components/schemas/Method'
          description: The estimator.
        vertex_hunting:
          $ref: '#/components/schemas/VertexHunting'
          description: The search for anchors.
        threshold:
          type: number
          format: double
          description: |-
            The paper's c'. Tokens with a mean frequency under c' sqrt(ln max(N1, N2, R) / (cells M))
            are left out.
        cell_length:
          type:
          - number
          - 'null'
          format: double
          description: The number of draws behind each cell, for a tensor of proportions.
        seed:
          type: integer
          format: uint64
          description: Fixes every random choice.
          minimum: 0
        max_iterations:
          type:
          - integer
          - 'null'
          description: The most steps that an iterative solver may take.
          minimum: 0
        tolerance:
          type:
          - number
          - 'null'
          format: double
          description: |-
            When to stop: the gain in one step over the divergence left, or an eigensolver's relative
            residual.
        holdout:
          type: number
          format: double
          description: The share of the observed cells to set aside and score the fit on.
        starts:
          type:
          - integer
          - 'null'
          description: |-
            For the iterative methods: how many starts to race. Those after the third, and all of
            `nncp`'s, follow `seed`.
          minimum: 0
        dispersion:
          type:
          - number
          - 'null'
          format: double
          description: |-
            For `hosvd_em`: the overdispersion rho, from 0 for multinomial counts to 1 for cells that
            count alike. Null estimates it.
        prior:
          type:
          - number
          - 'null'
          format: double
          description: |-
            For `hosvd_em`: the pseudo-count on each entry of the core, and the least that `auto` gives
            each membership.
        token_prior:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`: the pseudo-occurrences of each token in each topic.'
        smoothing:
          oneOf:
          - $ref: '#/components/schemas/Setting'
            description: |-
              For `hosvd_em`: how smooth in time the memberships of mode 2 are. `auto`, the default, lets
              the data choose. A number is the share of the cells between two knots, and 0 is no
              smoothing.
          - type: 'null'
        membership_prior:
          oneOf:
          - $ref: '#/components/schemas/Setting'
            description: |-
              For `hosvd_em`: the pseudo-count on each entry of A1 and A2. `auto`, the default, lets the
              data choose.
          - type: 'null'
        concentration:
          oneOf:
          - $ref: '#/components/schemas/Setting'
            description: |-
              For `hosvd_em`: how closely a sample's own mixture follows the population's, in draws. The
              larger it is, the closer. `auto`, the default, lets the data choose.
          - type: 'null'
        random_starts:
          type:
          - boolean
          - 'null'
          description: |-
            For the iterative methods other than `hosvd_em`: whether all the starts are random, so that
            none owes anything to the paper's estimate.
        grid:
          type:
          - array
          - 'null'
          items:
            type: array
            items:
              type: integer
              minimum: 0
          description: For each mode, the ranks to try. Without it, the ranks that are `auto` are searched.
          maxItems: 3
          minItems: 3
        folds:
          type: integer
          description: Into how many parts the cells are cut, each to be held out in turn.
          default: 5
          maximum: 20
          minimum: 2
        min_gain:
          type: number
          format: double
          description: What more groups must add, as a share of what the best ones gain or leave to gain.
          default: 0.02
          maximum: 1
          minimum: 0
      additionalProperties: false
    AlignmentRequest:
      type: object
      required:
      - kind
      - ranks
      properties:
        tensor_id:
          type:
          - string
          - 'null'
          format: uuid
          description: The tensor to work on. Leave it out of a form that has files.
        fit_id:
          type:
          - string
          - 'null'
          format: uuid
          description: |-
            The fit that an analysis belongs to, which also gives the tensor. Its report and its archive
            then have the analysis. `stability`, `associations` and `replication` need one, and
            `associations` can take an ordination in its place.
        kind:
          type: string
          enum:
          - alignment
        name:
          type:
          - string
          - 'null'
          description: |-
            A name to know the job by. Your fits of one name are a series, and `@NAME` stands for the
            newest of them in an address or in `topics_from`.
        timeout_seconds:
          type:
          - integer
          - 'null'
          format: int32
          description: The longest that it may run. The default, and the most, is the server's limit.
          minimum: 1
        ranks:
          $ref: '#/components/schemas/Ranks'
          description: The numbers of mode-1 groups, mode-2 groups and topics, or `auto` for any or all of them.
        method:
          $ref: '#/components/schemas/Method'
          description: The estimator.
        vertex_hunting:
          $ref: '#/components/schemas/VertexHunting'
          description: The search for anchors.
        threshold:
          type: number
          format: double
          description: |-
            The paper's c'. Tokens with a mean frequency under c' sqrt(ln max(N1, N2, R) / (cells M))
            are left out.
        cell_length:
          type:
          - number
          - 'null'
          format: double
          description: The number of draws behind each cell, for a tensor of proportions.
        seed:
          type: integer
          format: uint64
          description: Fixes every random choice.
          minimum: 0
        max_iterations:
          type:
          - integer
          - 'null'
          description: The most steps that an iterative solver may take.
          minimum: 0
        tolerance:
          type:
          - number
          - 'null'
          format: double
          description: |-
            When to stop: the gain in one step over the divergence left, or an eigensolver's relative
            residual.
        holdout:
          type: number
          format: double
          description: The share of the observed cells to set aside and score the fit on.
        starts:
          type:
          - integer
          - 'null'
          description: |-
            For the iterative methods: how many starts to race. Those after the third, and all of
            `nncp`'s, follow `seed`.
          minimum: 0
        dispersion:
          type:
          - number
          - 'null'
          format: double
          description: |-
            For `hosvd_em`: the overdispersion rho, from 0 for multinomial counts to 1 for cells that
            count alike. Null estimates it.
        prior:
          type:
          - number
          - 'null'
          format: double
          description: |-
            For `hosvd_em`: the pseudo-count on each entry of the core, and the least that `auto` gives
            each membership.
        token_prior:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`: the pseudo-occurrences of each token in each topic.'
        smoothing:
          oneOf:
          - $ref: '#/components/schemas/Setting'
            description: |-
              For `hosvd_em`: how smooth in time the memberships of mode 2 are. `auto`, the default, lets
              the data choose. A number is the share of the cells between two knots, and 0 is no
              smoothing.
          - type: 'null'
        membership_prior:
          oneOf:
          - $ref: '#/components/schemas/Setting'
            description: |-
              For `hosvd_em`: the pseudo-count on each entry of A1 and A2. `auto`, the default, lets the
              data choose.
          - type: 'null'
        concentration:
          oneOf:
          - $ref: '#/components/schemas/Setting'
            description: |-
              For `hosvd_em`: how closely a sample's own mixture follows the population's, in draws. The
              larger it is, the closer. `auto`, the default, lets the data choose.
          - type: 'null'
        random_starts:
          type:
          - boolean
          - 'null'
          description: |-
            For the iterative methods other than `hosvd_em`: whether all the starts are random, so that
            none owes anything to the paper's estimate.
        min_topics:
          type: integer
          description: Every number of topics from this to the third rank, which is at most 30, is fitted.
          default: 2
          maximum: 29
          minimum: 1
      additionalProperties: false
    ComparisonRequest:
      type: object
      required:
      - kind
      - ranks
      properties:
        tensor_id:
          type:
          - string
          - 'null'
          format: uuid
          description: The tensor to work on. Leave it out of a form that has files.
        fit_id:
          type:
          - string
          - 'null'
          format: uuid
          description: |-
            The fit that an analysis belongs to, which also gives the tensor. Its report and its archive
            then have the analysis. `stability`, `associations` and `replication` need one, and
            `associations` can take an ordination in its place.
        kind:
          type: string
          enum:
          - comparison
        name:
          type:
          - string
          - 'null'
          description: |-
            A name to know the job by. Your fits of one name are a series, and `@NAME` stands for the
            newest of them in an address or in `topics_from`.
        timeout_seconds:
          type:
          - integer
          - 'null'
          format: int32
          description: The longest that it may run. The default, and the most, is the server's limit.
          minimum: 1
        ranks:
          $ref: '#/components/schemas/Ranks'
          description: For every method. Any that are `auto` are chosen once, without the held-out cells.
        methods:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Method'
          description: Each runs at its defaults. Without the field, all that suit the tensor and the ranks do.
        holdout:
          type: number
          format: double
          description: The share of the cells to score the methods on.
          default: 0.2
          maximum: 0.5
          minimum: 0.001
        vertex_hunting:
          $ref: '#/components/schemas/VertexHunting'
          description: The search for anchors, for the methods that have one.
        threshold:
          type: number
          format: double
          description: The paper's c', which leaves out rare tokens.
        cell_length:
          type:
          - number
          - 'null'
          format: double
          description: The number of draws behind each cell, for a tensor of proportions.
        seed:
          type: integer
          format: uint64
          description: Fixes the held-out cells and every other random choice.
          minimum: 0
        smoothing:
          oneOf:
          - $ref: '#/components/schemas/Setting'
            description: For `hosvd_em`, as in a fit. The default is `auto`.
          - type: 'null'
        membership_prior:
          oneOf:
          - $ref: '#/components/schemas/Setting'
            description: For `hosvd_em`, as in a fit. The default is `auto`.
          - type: 'null'
      additionalProperties: false
    StabilityRequest:
      type: object
      required:
      - kind
      - fit_id
      properties:
        tensor_id:
          type:
          - string
          - 'null'
          format: uuid
          description: The tensor to work on. Leave it out of a form that has files.
        fit_id:
          type:
          - string
          - 'null'
          format: uuid
          description: |-
            The fit that an analysis belongs to, which also gives the tensor. Its report and its archive
            then have the analysis. `stability`, `associations` and `replication` need one, and
            `associations` can take an ordination in its place.
        kind:
          type: string
          enum:
          - stability
        name:
          type:
          - string
          - 'null'
          description: |-
            A name to know the job by. Your fits of one name are a series, and `@NAME` stands for the
            newest of them in an address or in `topics_from`.
        timeout_seconds:
          type:
          - integer
          - 'null'
          format: int32
          description: The longest that it may run. The default, and the most, is the server's limit.
          minimum: 1
        trials:
          type: integer
          description: |-
            How many times the data are split in half, in each way. A fit keeps a verdict that
            rests on at least as many.
          default: 5
          maximum: 200
          minimum: 0
        splits:
          type: array
          items:
            $ref: '#/components/schemas/Split'
          description: The ways to split them for the resolution.
          default:
          - counts
          - cells
          - subjects
        replicates:
          type: integer
          description: |-
            How many tensors are drawn from the fit for the intervals. Half as many
            halves of the subjects are fitted beside them. 0 leaves those out.
          default: 100
          maximum: 2000
          minimum: 0
        level:
          type: number
          format: double
          description: The intervals' confidence level.
          default: 0.95
          maximum: 0.999
          minimum: 0.5
        top:
          type: integer
          description: How many tokens of each topic get an interval.
          default: 10
          maximum: 1000
          minimum: 1
        seed:
          type: integer
          format: uint64
          description: Fixes the splits and the replicates. Each is fitted with the fit's own seed.
          default: 0
          minimum: 0
      additionalProperties: false
    AssociationsRequest:
      type: object
      required:
      - kind
      - fit_id
      - covariates
      properties:
        tensor_id:
          type:
          - string
          - 'null'
          format: uuid
          description: The tensor to work on. Leave it out of a form that has files.
        fit_id:
          type:
          - string
          - 'null'
          format: uuid
          description: |-
            The fit that an analysis belongs to, which also gives the tensor. Its report and its archive
            then have the analysis. `stability`, `associations` and `replication` need one, and
            `associations` can take an ordination in its place.
        kind:
          type: string
          enum:
          - associations
        name:
          type:
          - string
          - 'null'
          description: |-
            A name to know the job by. Your fits of one name are a series, and `@NAME` stands for the
            newest of them in an address or in `topics_from`.
        timeout_seconds:
          type:
          - integer
          - 'null'
          format: int32
          description: The longest that it may run. The default, and the most, is the server's limit.
          minimum: 1
        target:
          oneOf:
          - $ref: '#/components/schemas/Target'
            description: |-
              What to explain. The default is `mode1` if every covariate is fixed for a subject and the
              fit has several groups of them, `scores` for an ordination, `measurements` for the covariate
              `topics`, and else `samples`.
          - type: 'null'
        part:
          type:
          - string
          - 'null'
          description: 'For `mode1` or `mode2` with ranks by part: the part whose memberships are explained.'
        covariates:
          type: array
          items:
            type: string
          description: |-
            Fields of `data`, columns of the metadata, parts of a combined mode, or `mode1` and `mode2`
            for the labels themselves. Two of them with a colon between, as in `arm:day`, are their
            interaction. For `measurements`, `topics` stands for each topic's share in turn.
          minItems: 1
        categorical:
          type: array
          items:
            type: string
          description: Covariates to take as categories although their values are numbers.
        smooth:
          type: array
          items:
            type: string
          description: Covariates of numbers or dates to take as a smooth curve, and not as a straight line.
        reference:
          type: object
          description: |-
            For a category, the value that the others are compared with. The default is the first in
            the order that its file declares, or else in sorted order.
          additionalProperties: {}
          propertyNames:
            type: string
        cluster_by:
          type:
          - string
          - 'null'
          description: |-
            A covariate whose equal values mark rows that are not independent, such as a family. For
            cells the default is `mode1`, or the subjects among its parts.
        data:
          type: array
          items:
            type: object
          description: Records with a label as `mode1`, `mode2` or both, and covariates as their other fields.
      additionalProperties: false
    OrdinationRequest:
      type: object
      required:
      - kind
      properties:
        tensor_id:
          type:
          - string
          - 'null'
          format: uuid
          description: The tensor to work on. Leave it out of a form that has files.
        fit_id:
          type:
          - string
          - 'null'
          format: uuid
          description: |-
            The fit that an analysis belongs to, which also gives the tensor. Its report and its archive
            then have the analysis. `stability`, `associations` and `replication` need one, and
            `associations` can take an ordination in its place.
        kind:
          type: string
          enum:
          - ordination
        name:
          type:
          - string
          - 'null'
          description: |-
            A name to know the job by. Your fits of one name are a series, and `@NAME` stands for the
            newest of them in an address or in `topics_from`.
        timeout_seconds:
          type:
          - integer
          - 'null'
          format: int32
          description: The longest that it may run. The default, and the most, is the server's limit.
          minimum: 1
        components:
          type: integer
          description: How many scores each label gets.
          default: 2
          maximum: 20
          minimum: 1
        power:
          type: number
          format: double
          description: |-
            What each token's share is raised to. A lower power gives rare tokens more say, and 0.5
            gives Hellinger's distance.
          default: 0.15
          maximum: 1
          minimum: 0.01
      additionalProperties: false
    OutcomeRequest:
      type: object
      required:
      - kind
      - outcome
      properties:
        tensor_id:
          type:
          - string
          - 'null'
          format: uuid
          description: The tensor to work on. Leave it out of a form that has files.
        fit_id:
          type:
          - string
          - 'null'
          format: uuid
          description: |-
            The fit that an analysis belongs to, which also gives the tensor. Its report and its archive
            then have the analysis. `stability`, `associations` and `replication` need one, and
            `associations` can take an ordination in its place.
        kind:
          type: string
          enum:
          - outcome
        name:
          type:
          - string
          - 'null'
          description: |-
            A name to know the job by. Your fits of one name are a series, and `@NAME` stands for the
            newest of them in an address or in `topics_from`.
        timeout_seconds:
          type:
          - integer
          - 'null'
          format: int32
          description: The longest that it may run. The default, and the most, is the server's limit.
          minimum: 1
        outcome:
          type: string
          description: |-
            A field of `data`, a column of the metadata or a part of mode 1, with one value for each
            subject. Text, and numbers with only two values, are categories.
        until:
          description: 'The last time whose samples are used: a label of mode 2, or any number or date.'
        covariates:
          type: array
          items:
            type: string
          description: What else is known of each subject, to see what the counts add to it.
        categorical:
          type: array
          items:
            type: string
          description: The outcome or covariates to take as categories although their values are numbers.
        cluster_by:
          type:
          - string
          - 'null'
          description: |-
            A covariate whose equal values mark subjects that are not independent, such as a family.
            They are always held out together.
        data:
          type: array
          items:
            type: object
          description: Records with a label as `mode1`, and the outcome and covariates as their other fields.
        seed:
          type: integer
          format: uint64
          description: Fixes the folds and the permutations.
          minimum: 0
      additionalProperties: false
    ReplicationRequest:
      type: object
      required:
      - kind
      - fit_id
      - topics_from
      properties:
        tensor_id:
          type:
          - string
          - 'null'
          format: uuid
          description: The tensor to work on. Leave it out of a form that has files.
        fit_id:
          type:
          - string
          - 'null'
          format: uuid
          description: |-
            The fit that an analysis belongs to, which also gives the tensor. Its report and its archive
            then have the analysis. `stability`, `associations` and `replication` need one, and
            `associations` can take an ordination in its place.
        kind:
          type: string
          enum:
          - replication
        name:
          type:
          - string
          - 'null'
          description: |-
            A name to know the job by. Your fits of one name are a series, and `@NAME` stands for the
            newest of them in an address or in `topics_from`.
        timeout_seconds:
          type:
          - integer
          - 'null'
          format: int32
          description: The longest that it may run. The default, and the most, is the server's limit.
          minimum: 1
        topics_from:
          type: string
          description: 'The other topics, as a fit takes them: the id of a fit, or in a form a file.'
      additionalProperties: false
    ResolutionRequest:
      type: object
      required:
      - kind
      - ranks
      properties:
        tensor_id:
          type:
          - string
          - 'null'
          format: uuid
          description: The tensor to work on. Leave it out of a form that has files.
        fit_id:
          type:
          - string
          - 'null'
          format: uuid
          description: |-
            The fit that an analysis belongs to, which also gives the tensor. Its report and its archive
            then have the analysis. `stability`, `associations` and `replication` need one, and
            `associations` can take an ordination in its place.
        kind:
          type: string
          enum:
          - resolution
        name:
          type:
          - string
          - 'null'
          description: |-
            A name to know the job by. Your fits of one name are a series, and `@NAME` stands for the
            newest of them in an address or in `topics_from`.
        timeout_seconds:
          type:
          - integer
          - 'null'
          format: int32
          description: The longest that it may run. The default, and the most, is the server's limit.
          minimum: 1
        ranks:
          $ref: '#/components/schemas/Ranks'
          description: Every number of topics from `min_topics` to the third, which is at most 30, is fitted.
        methods:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Method'
          description: |-
            Each runs at its defaults. Without the field, those of `hosvd_em`, `hosvd`, `hybrid_lda` and
            `ntd` that suit the tensor do.
        min_topics:
          type: integer
          description: The fewest topics.
          default: 2
          maximum: 30
          minimum: 1
        trials:
          type: integer
          description: How many times the data are split. Every method gets the same halves.
          default: 10
          maximum: 200
          minimum: 1
        split:
          $ref: '#/components/schemas/Split'
          description: How they are split. The default is `cells`.
        cell_length:
          type:
          - number
          - 'null'
          format: double
          description: The number of draws behind each cell, for a tensor of proportions.
        seed:
          type: integer
          format: uint64
          description: Fixes the splits and every other random choice.
          minimum: 0
      additionalProperties: false
    RankSearchResult:
      allOf:
      - $ref: '#/components/schemas/RankSearch'
      - type: object
        required:
        - kind
        properties:
          kind:
            type: string
            enum:
            - rank_search
      - type: object
        required:
        - names
        - tables
        - figures
        properties:
          finding:
            type:
            - string
            - 'null'
            description: |-
              For `associations`: the overall tests, or the screens, in plain sentences. For `outcome`: how
              well it is predicted, and why. For `replication`: which topics are found again. For
              `ordination`: what its components are made of.
          methods_paragraph:
            type:
            - string
            - 'null'
            description: 'For `outcome`, `replication` and `ordination`: what was done, for a paper.'
          names:
            $ref: '#/components/schemas/Names'
          tables:
            type: array
            items:
              type: string
            description: What `table` can name.
          figures:
            type: array
            items:
              type: string
            description: What is under `/figures`.
    AlignmentResult:
      allOf:
      - $ref: '#/components/schemas/Alignment'
      - type: object
        required:
        - kind
        properties:
          kind:
            type: string
            enum:
            - alignment
      - type: object
        required:
        - names
        - tables
        - figures
        properties:
          finding:
            type:
            - string
            - 'null'
            description: |-
              For `associations`: the overall tests, or the screens, in plain sentences. For `outcome`: how
              well it is predicted, and why. For `replication`: which topics are found again. For
              `ordination`: what its components are made of.
          methods_paragraph:
            type:
            - string
            - 'null'
            description: 'For `outcome`, `replication` and `ordination`: what was done, for a paper.'
          names:
            $ref: '#/components/schemas/Names'
          tables:
            type: array
            items:
              type: string
            description: What `table` can name.
          figures:
            type: array
            items:
              type: string
            description: What is under `/figures`.
    ComparisonResult:
      allOf:
      - $ref: '#/components/schemas/Comparison'
      - type: object
        required:
        - kind
        properties:
          kind:
            type: string
            enum:
            - comparison
      - type: object
        required:
        - names
        - tables
        - figures
        properties:
          finding:
            type:
            - string
            - 'null'
            description: |-
              For `associations`: the overall tests, or the screens, in plain sentences. For `outcome`: how
              well it is predicted, and why. For `replication`: which topics are found again. For
              `ordination`: what its components are made of.
          methods_paragraph:
            type:
            - string
            - 'null'
            description: 'For `outcome`, `replication` and `ordination`: what was done, for a paper.'
          names:
            $ref: '#/components/schemas/Names'
          tables:
            type: array
            items:
              type: string
            description: What `table` can name.
          figures:
            type: array
            items:
              type: string
            description: What is under `/figures`.
    StabilityResult:
      allOf:
      - $ref: '#/components/schemas/Stability'
      - type: object
        required:
        - kind
        properties:
          kind:
            type: string
            enum:
            - stability
      - type: object
        required:
        - names
        - tables
        - figures
        properties:
          finding:
            type:
            - string
            - 'null'
            description: |-
              For `associations`: the overall tests, or the screens, in plain sentences. For `outcome`: how
              well it is predicted, and why. For `replication`: which topics are found again. For
              `ordination`: what its components are made of.
          methods_paragraph:
            type:
            - string
            - 'null'
            description: 'For `outcome`, `replication` and `ordination`: what was done, for a paper.'
          names:
            $ref: '#/components/schemas/Names'
          tables:
            type: array
            items:
              type: string
            description: What `table` can name.
          figures:
            type: array
            items:
              type: string
            description: What is under `/figures`.
    AssociationsResult:
      allOf:
      - $ref: '#/components/schemas/Associations'
      - type: object
        required:
        - kind
        properties:
          kind:
            type: string
            enum:
            - associations
      - type: object
        required:
        - names
        - tables
        - figures
        properties:
          finding:
            type:
            - string
            - 'null'
            description: |-
              For `associations`: the overall tests, or the screens, in plain sentences. For `outcome`: how
              well it is predicted, and why. For `replication`: which topics are found again. For
              `ordination`: what its components are made of.
          methods_paragraph:
            type:
            - string
            - 'null'
            description: 'For `outcome`, `replication` and `ordination`: what was done, for a paper.'
          names:
            $ref: '#/components/schemas/Names'
          tables:
            type: array
            items:
              type: string
            description: What `table` can name.
          figures:
            type: array
            items:
              type: string
            description: What is under `/figures`.
    OrdinationResult:
      allOf:
      - $ref: '#/components/schemas/Ordination'
      - type: object
        required:
        - kind
        properties:
          kind:
            type: string
            enum:
            - ordination
      - type: object
        required:
        - names
        - tables
        - figures
        properties:
          finding:
            type:
            - string
            - 'null'
            description: |-
              For `associations`: the overall tests, or the screens, in plain sentences. For `outcome`: how
              well it is predicted, and why. For `replication`: which topics are found again. For
              `ordination`: what its components are made of.
          methods_paragraph:
            type:
            - string
            - 'null'
            description: 'For `outcome`, `replication` and `ordination`: what was done, for a paper.'
          names:
            $ref: '#/components/schemas/Names'
          tables:
            type: array
            items:
              type: string
            description: What `table` can name.
          figures:
            type: array
            items:
              type: string
            description: What is under `/figures`.
    ResolutionResult:
      allOf:
      - $ref: '#/components/schemas/ResolutionCurves'
      - type: object
        required:
        - kind
        properties:
          kind:
            type: string
            enum:
            - resolution
      - type: object
        required:
        - names
        - tables
        - figures
        properties:
          finding:
            type:
            - string
            - 'null'
            description: |-
              For `associations`: the overall tests, or the screens, in plain sentences. For `outcome`: how
              well it is predicted, and why. For `replication`: which topics are found again. For
              `ordination`: what its components are made of.
          methods_paragraph:
            type:
            - string
            - 'null'
            description: 'For `outcome`, `replication` and `ordination`: what was done, for a paper.'
          names:
            $ref: '#/components/schemas/Names'
          tables:
            type: array
            items:
              type: string
            description: What `table` can name.
          figures:
            type: array
            items:
              type: string
            description: What is under `/figures`.
    OutcomeResult:
      allOf:
      - $ref: '#/components/schemas/OutcomePredictor'
      - type: object
        required:
        - kind
        properties:
          kind:
            type: string
            enum:
            - outcome
      - type: object
        required:
        - names
        - tables
        - figures
        properties:
          finding:
            type:
            - string
            - 'null'
            description: |-
              For `associations`: the overall tests, or the screens, in plain sentences. For `outcome`: how
              well it is predicted, and why. For `replication`: which topics are found again. For
              `ordination`: what its components are made of.
          methods_paragraph:
            type:
            - string
            - 'null'
            description: 'For `outcome`, `replication` and `ordination`: what was done, for a paper.'
          names:
            $ref: '#/components/schemas/Names'
          tables:
            type: array
            items:
              type: string
            description: What `table` can name.
          figures:
            type: array
            items:
              type: string
            description: What is under `/figures`.
    ReplicationResult:
      allOf:
      - $ref: '#/components/schemas/Replication'
      - type: object
        required:
        - kind
        properties:
          kind:
            type: string
            enum:
            - replication
      - type: object
        required:
        - names
        - tables
        - figures
        properties:
          finding:
            type:
            - string
            - 'null'
            description: |-
              For `associations`: the overall tests, or the screens, in plain sentences. For `outcome`: how
              well it is predicted, and why. For `replication`: which topics are found again. For
              `ordination`: what its components are made of.
          methods_paragraph:
            type:
            - string
            - 'null'
            description: 'For `outcome`, `replication` and `ordination`: what was done, for a paper.'
          names:
            $ref: '#/components/schemas/Names'
          tables:
            type: array
            items:
              type: string
            description: What `table` can name.
          figures:
            type: array
            items:
              type: string
            description: What is under `/figures`.
    FitResult:
      allOf:
      - $ref: '#/components/schemas/FitSummary'
      - type: object
        required:
        - names
        - tables
        - figures
        properties:
          finding:
            type:
            - string
            - 'null'
            description: |-
              For `associations`: the overall tests, or the screens, in plain sentences. For `outcome`: how
              well it is predicted, and why. For `replication`: which topics are found again. For
              `ordination`: what its components are made of.
          methods_paragraph:
            type:
            - string
            - 'null'
            description: 'For `outcome`, `replication` and `ordination`: what was done, for a paper.'
          names:
            $ref: '#/components/schemas/Names'
          tables:
            type: array
            items:
              type: string
            description: What `table` can name.
          figures:
            type: array
            items:
              type: string
            description: What is under `/figures`.
  securitySchemes:
    api_key:
      type: http
      scheme: bearer
