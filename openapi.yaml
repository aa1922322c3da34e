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
    post:
      tags:
      - jobs
      summary: Submit a job
      description: |-
        A form can carry an upload's files and options beside the job's fields. The tensor and the job are then stored
        together or not at all, and the job's warnings include the upload's.
      operationId: submit_job
      parameters:
      - name: Prefer
        in: header
        description: '`wait=N` holds the answer up to N seconds, at most 3,600, for the job to end.'
        required: false
        schema:
          type: string
        example: wait=60
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/JobBody'
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/JobForm'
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
    delete:
      tags:
      - jobs
      summary: Delete a job and its result
      description: A job that has not ended is stopped.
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
      operationId: get_cells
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
          description: 'In label order: 10,000 cells by default, and at most 100,000'
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_FittedCell'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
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
      responses:
        '200':
          description: G
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Core'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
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
      description: 'Server-sent events, each with the whole job as its data: `progress` at once and on every change, then one `done`.'
      operationId: watch_job
      responses:
        '200':
          description: Events until the job ends
          content:
            text/event-stream:
              schema:
                type: string
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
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
      responses:
        '200':
          description: A1, A2 and A3
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Factors'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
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
      responses:
        '200':
          description: The factor
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Factor'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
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
        description: Only the cells with this label in mode 1.
        required: false
        schema:
          type: string
      - name: mode2
        in: query
        description: Only the cells with this label in mode 2.
        required: false
        schema:
          type: string
      - name: top
        in: query
        description: How many tokens to list. The default is 10.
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
      responses:
        '200':
          description: 'In label order: 100 cells by default, and at most 1,000'
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_ExpectedCell'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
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
      description: Takes any upload, and stores nothing. Tokens and the labels of the other mode are matched to the fit's by name.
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
        description: The column that holds mode 1. Repeat the option to combine columns.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: mode2
        in: query
        description: The column that holds mode 2. Repeat the option to combine columns.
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
        description: The column of a long table that holds the counts. Without one, each row counts once.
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
        description: The two-letter code of the language whose stop words are left out of `text`, or `none`. The default is `en`.
        required: false
        schema:
          type: string
      - name: stop_words
        in: query
        description: 'Words to leave out of `text`, between commas or spaces: in place of English, or as well as `language`.'
        required: false
        schema:
          type: string
      - name: taxonomy_rank
        in: query
        description: Sums the tokens up to this rank of their lineages, or picks it from a table that lists several.
        required: false
        schema:
          $ref: '#/components/schemas/Rank'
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
        description: The sheet to read if `table` is a workbook. The default is the first with a table.
        required: false
        schema:
          type: string
      - name: metadata_sheet
        in: query
        description: The same for `metadata`.
        required: false
        schema:
          type: string
      - name: mode2_bin
        in: query
        description: 'Groups the dates of mode 2: `day`, `week`, `month`, `quarter`, `year`, or a number of days such as `14d`.'
        required: false
        schema:
          type: string
      - name: sample_id
        in: query
        description: The metadata's column of sample ids, where the ids do not show it.
        required: false
        schema:
          type: string
      - name: samples_in
        in: query
        description: Where a wide table has its samples, where the ids do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: ignore
        in: query
        description: A column of a wide table that holds no counts. Repeat the option for several.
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
        description: The text encoding, such as `windows-1250`, of a file that is not UTF-8 or UTF-16.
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
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/JsonTensor'
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/RawFile'
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/UploadForm'
        required: true
      responses:
        '200':
          description: A row for each label of that mode in the upload
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Memberships'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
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
        Takes any upload, or a table of just token and count, and stores nothing. Each cell is judged by its own counts
        alone, so its labels need not be the fit's.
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
        description: The column that holds mode 1. Repeat the option to combine columns.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: mode2
        in: query
        description: The column that holds mode 2. Repeat the option to combine columns.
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
        description: The column of a long table that holds the counts. Without one, each row counts once.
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
        description: The two-letter code of the language whose stop words are left out of `text`, or `none`. The default is `en`.
        required: false
        schema:
          type: string
      - name: stop_words
        in: query
        description: 'Words to leave out of `text`, between commas or spaces: in place of English, or as well as `language`.'
        required: false
        schema:
          type: string
      - name: taxonomy_rank
        in: query
        description: Sums the tokens up to this rank of their lineages, or picks it from a table that lists several.
        required: false
        schema:
          $ref: '#/components/schemas/Rank'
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
        description: The sheet to read if `table` is a workbook. The default is the first with a table.
        required: false
        schema:
          type: string
      - name: metadata_sheet
        in: query
        description: The same for `metadata`.
        required: false
        schema:
          type: string
      - name: mode2_bin
        in: query
        description: 'Groups the dates of mode 2: `day`, `week`, `month`, `quarter`, `year`, or a number of days such as `14d`.'
        required: false
        schema:
          type: string
      - name: sample_id
        in: query
        description: The metadata's column of sample ids, where the ids do not show it.
        required: false
        schema:
          type: string
      - name: samples_in
        in: query
        description: Where a wide table has its samples, where the ids do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: ignore
        in: query
        description: A column of a wide table that holds no counts. Repeat the option for several.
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
        description: The text encoding, such as `windows-1250`, of a file that is not UTF-8 or UTF-16.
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
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/JsonTensor'
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/RawFile'
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/UploadForm'
        required: true
      responses:
        '200':
          description: A mixture for each observed cell of the upload
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Mixtures'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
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
      responses:
        '200':
          description: The errors over the fitted cells
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/FitErrors'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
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
      description: A label with no observed cell is left out.
      operationId: get_label_errors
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
          description: 'In label order: 10,000 by default, and at most 100,000'
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_LabelErrors'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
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
        description: How many tokens to list. The default is 10.
        required: false
        schema:
          type: integer
          format: int32
          maximum: 10000
          minimum: 1
      responses:
        '200':
          description: The topics, largest first
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Topics'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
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
        description: The column that holds mode 1. Repeat the option to combine columns.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: mode2
        in: query
        description: The column that holds mode 2. Repeat the option to combine columns.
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
        description: The column of a long table that holds the counts. Without one, each row counts once.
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
        description: The two-letter code of the language whose stop words are left out of `text`, or `none`. The default is `en`.
        required: false
        schema:
          type: string
      - name: stop_words
        in: query
        description: 'Words to leave out of `text`, between commas or spaces: in place of English, or as well as `language`.'
        required: false
        schema:
          type: string
      - name: taxonomy_rank
        in: query
        description: Sums the tokens up to this rank of their lineages, or picks it from a table that lists several.
        required: false
        schema:
          $ref: '#/components/schemas/Rank'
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
        description: The sheet to read if `table` is a workbook. The default is the first with a table.
        required: false
        schema:
          type: string
      - name: metadata_sheet
        in: query
        description: The same for `metadata`.
        required: false
        schema:
          type: string
      - name: mode2_bin
        in: query
        description: 'Groups the dates of mode 2: `day`, `week`, `month`, `quarter`, `year`, or a number of days such as `14d`.'
        required: false
        schema:
          type: string
      - name: sample_id
        in: query
        description: The metadata's column of sample ids, where the ids do not show it.
        required: false
        schema:
          type: string
      - name: samples_in
        in: query
        description: Where a wide table has its samples, where the ids do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: ignore
        in: query
        description: A column of a wide table that holds no counts. Repeat the option for several.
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
        description: The text encoding, such as `windows-1250`, of a file that is not UTF-8 or UTF-16.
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
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/JsonTensor'
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/RawFile'
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/UploadForm'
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
  /v1/tensors/preview:
    post:
      tags:
      - tensors
      summary: Try an upload without storing it
      description: Shows the columns even where the options are not yet enough to make a tensor.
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
        description: The column that holds mode 1. Repeat the option to combine columns.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: mode2
        in: query
        description: The column that holds mode 2. Repeat the option to combine columns.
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
        description: The column of a long table that holds the counts. Without one, each row counts once.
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
        description: The two-letter code of the language whose stop words are left out of `text`, or `none`. The default is `en`.
        required: false
        schema:
          type: string
      - name: stop_words
        in: query
        description: 'Words to leave out of `text`, between commas or spaces: in place of English, or as well as `language`.'
        required: false
        schema:
          type: string
      - name: taxonomy_rank
        in: query
        description: Sums the tokens up to this rank of their lineages, or picks it from a table that lists several.
        required: false
        schema:
          $ref: '#/components/schemas/Rank'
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
        description: The sheet to read if `table` is a workbook. The default is the first with a table.
        required: false
        schema:
          type: string
      - name: metadata_sheet
        in: query
        description: The same for `metadata`.
        required: false
        schema:
          type: string
      - name: mode2_bin
        in: query
        description: 'Groups the dates of mode 2: `day`, `week`, `month`, `quarter`, `year`, or a number of days such as `14d`.'
        required: false
        schema:
          type: string
      - name: sample_id
        in: query
        description: The metadata's column of sample ids, where the ids do not show it.
        required: false
        schema:
          type: string
      - name: samples_in
        in: query
        description: Where a wide table has its samples, where the ids do not show it.
        required: false
        schema:
          $ref: '#/components/schemas/Orientation'
      - name: ignore
        in: query
        description: A column of a wide table that holds no counts. Repeat the option for several.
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
        description: The text encoding, such as `windows-1250`, of a file that is not UTF-8 or UTF-16.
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
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/JsonTensor'
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/RawFile'
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/UploadForm'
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
    delete:
      tags:
      - tensors
      summary: Delete a tensor
      description: Refused with 409 while jobs use it, unless `cascade=true`.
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
      responses:
        '200':
          description: 'In label order: 10,000 samples by default, and at most 100,000'
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page_SampleCovariates'
        default:
          description: An error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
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
      description: Uploading it gives the same tensor, with its labels sorted. A label with no counts has one row with a count of 0.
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
components:
  schemas:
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
          description: '`values[a][b]` is the topic mixture of mode-1 group `a` with mode-2 group `b`, and sums to 1.'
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
          description: Minus the log-likelihood per token of each cell, averaged so that short and long cells count alike.
        deviance_explained:
          type:
          - number
          - 'null'
          format: double
          description: |-
            1 for a perfect fit, 0 for one no better than the corpus frequencies, negative for a worse one.
            Null where the corpus frequencies are themselves perfect.
        floored_share:
          type: number
          format: double
          description: |-
            The share of counted tokens whose fitted probability was raised for the likelihood figures: to a
            millionth of their corpus frequency, or, if no fitted cell has them, to half that of the rarest token.
    ExpectedCell:
      type: object
      required:
      - mode1
      - mode2
      - observed
      - mixture
      - top_tokens
      properties:
        mode1:
          type: string
        mode2:
          type: string
        observed:
          type: boolean
          description: False for a missing cell.
        mixture:
          type: array
          items:
            type: number
            format: double
          description: The weight of each topic.
        top_tokens:
          type: array
          items:
            $ref: '#/components/schemas/WeightedToken'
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
        shares:
          type: array
          items:
            type: number
            format: double
          description: Each component's mean weight over the fitted cells, in decreasing order.
        values:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: One row a label. Rows sum to 1 in modes 1 and 2; columns sum to 1 in mode 3.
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
    FitErrors:
      allOf:
      - $ref: '#/components/schemas/Errors'
      - type: object
        properties:
          holdout:
            oneOf:
            - $ref: '#/components/schemas/Errors'
              description: The same figures over the cells that `holdout` set aside.
            - type: 'null'
    FitParams:
      type: object
      description: What to fit. Everything but the ranks has a default.
      required:
      - ranks
      properties:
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
          description: The paper's c'. Tokens with a mean frequency under c' sqrt(ln max(N1, N2, R) / (cells M)) are left out.
        cell_length:
          type:
          - number
          - 'null'
          format: double
          description: The number of draws behind each cell, for a tensor of proportions.
        seed:
          type: integer
          format: int64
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
          description: 'When to stop: the gain in one step over the divergence left, or an eigensolver''s relative residual.'
        holdout:
          type: number
          format: double
          description: The share of the observed cells to set aside and score the fit on.
        dispersion:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`: the overdispersion rho, from 0 for multinomial counts to 1 for cells that count alike. Null estimates it.'
        prior:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`: the pseudo-count on each membership and each entry of the core.'
        token_prior:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`: the pseudo-occurrences of each token in each topic.'
        starts:
          type:
          - integer
          - 'null'
          description: 'For the iterative methods: how many starts to race. Those after the third, and all of `nncp`''s, follow `seed`.'
          minimum: 0
      additionalProperties: false
    FittedCell:
      type: object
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
        mode2:
          type: string
        total:
          type: number
          format: double
          description: The sum of the cell's values.
        mixture:
          type: array
          items:
            type: number
            format: double
          description: 'The weight of each topic: the paper''s W3.'
        residual:
          type: number
          format: double
          description: The L1 distance between the fitted and the observed frequencies, from 0 to 2.
        held_out:
          type: boolean
          description: Whether `holdout` kept the cell from the fit.
    Glimpse:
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
    Job:
      allOf:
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
            - $ref: '#/components/schemas/Refinement'
              description: How the refinement went, once a method that has one has succeeded.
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
          status:
            $ref: '#/components/schemas/Status'
          params:
            $ref: '#/components/schemas/FitParams'
            description: Every parameter, with the defaults filled in.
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
          $ref: '#/components/schemas/Kind'
        name:
          type:
          - string
          - 'null'
          description: A name to know the job by.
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
          description: The paper's c'. Tokens with a mean frequency under c' sqrt(ln max(N1, N2, R) / (cells M)) are left out.
        cell_length:
          type:
          - number
          - 'null'
          format: double
          description: The number of draws behind each cell, for a tensor of proportions.
        seed:
          type: integer
          format: int64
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
          description: 'When to stop: the gain in one step over the divergence left, or an eigensolver''s relative residual.'
        holdout:
          type: number
          format: double
          description: The share of the observed cells to set aside and score the fit on.
        dispersion:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`: the overdispersion rho, from 0 for multinomial counts to 1 for cells that count alike. Null estimates it.'
        prior:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`: the pseudo-count on each membership and each entry of the core.'
        token_prior:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`: the pseudo-occurrences of each token in each topic.'
        starts:
          type:
          - integer
          - 'null'
          description: 'For the iterative methods: how many starts to race. Those after the third, and all of `nncp`''s, follow `seed`.'
          minimum: 0
      additionalProperties: false
    JobForm:
      type: object
      required:
      - ranks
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
        name:
          type:
          - string
          - 'null'
          description: A name to know the job by.
        mode1:
          type: array
          items:
            type: string
          description: The column that holds mode 1. Repeat the option to combine columns.
          default: []
        mode2:
          type: array
          items:
            type: string
          description: The column that holds mode 2. Repeat the option to combine columns.
          default: []
        token:
          type:
          - string
          - 'null'
          description: The column of a long table that holds the tokens.
          default: null
        count:
          type:
          - string
          - 'null'
          description: The column of a long table that holds the counts. Without one, each row counts once.
          default: null
        text:
          type:
          - string
          - 'null'
          description: A column of raw text to split into words, in place of `token`.
          default: null
        language:
          type:
          - string
          - 'null'
          description: The two-letter code of the language whose stop words are left out of `text`, or `none`. The default is `en`.
          default: null
        stop_words:
          type:
          - string
          - 'null'
          description: 'Words to leave out of `text`, between commas or spaces: in place of English, or as well as `language`.'
          default: null
        taxonomy_rank:
          oneOf:
          - $ref: '#/components/schemas/Rank'
            description: Sums the tokens up to this rank of their lineages, or picks it from a table that lists several.
          - type: 'null'
          default: null
        drop_negative:
          type:
          - boolean
          - 'null'
          description: Leaves out the rows of a long table whose count is negative, such as returns.
          default: null
        min_count:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens whose total is under this.
          default: null
        min_cell_share:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens that are in less than this share of the observed cells.
          default: null
        max_cell_share:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens that are in more than this share of the observed cells.
          default: null
        top_tokens:
          type:
          - integer
          - 'null'
          description: Keeps only this many tokens, those with the largest totals.
          default: null
          minimum: 0
        min_cell_length:
          type:
          - number
          - 'null'
          format: double
          description: Drops cells whose total is under this, after tokens are dropped.
          default: null
        min_cells:
          type:
          - integer
          - 'null'
          description: Drops labels of mode 1 with fewer observed cells than this, after cells are dropped.
          default: null
          minimum: 0
        mode2_order:
          type: array
          items:
            type: string
          description: 'The labels of mode 2 in the order wanted: with commas between, or by repeating the option.'
          default: []
        sheet:
          type:
          - string
          - 'null'
          description: The sheet to read if `table` is a workbook. The default is the first with a table.
          default: null
        metadata_sheet:
          type:
          - string
          - 'null'
          description: The same for `metadata`.
          default: null
        mode2_bin:
          type:
          - string
          - 'null'
          description: 'Groups the dates of mode 2: `day`, `week`, `month`, `quarter`, `year`, or a number of days such as `14d`.'
          default: null
        sample_id:
          type:
          - string
          - 'null'
          description: The metadata's column of sample ids, where the ids do not show it.
          default: null
        samples_in:
          oneOf:
          - $ref: '#/components/schemas/Orientation'
            description: Where a wide table has its samples, where the ids do not show it.
          - type: 'null'
          default: null
        ignore:
          type: array
          items:
            type: string
          description: A column of a wide table that holds no counts. Repeat the option for several.
          default: []
        values_are:
          oneOf:
          - $ref: '#/components/schemas/ValuesAre'
            description: Whether the values are counts or proportions, where their sums do not show it.
          - type: 'null'
          default: null
        delimiter:
          oneOf:
          - $ref: '#/components/schemas/Delimiter'
            description: The character between columns, where the file does not show it.
          - type: 'null'
          default: null
        decimal:
          oneOf:
          - $ref: '#/components/schemas/Decimal'
            description: The decimal mark, where the numbers do not show it.
          - type: 'null'
          default: null
        date_order:
          oneOf:
          - $ref: '#/components/schemas/DateOrder'
            description: The order of day, month and year in mode 2, where the dates do not show it.
          - type: 'null'
          default: null
        encoding:
          type:
          - string
          - 'null'
          description: The text encoding, such as `windows-1250`, of a file that is not UTF-8 or UTF-16.
          default: null
        header:
          type:
          - boolean
          - 'null'
          description: Whether a long table starts with column names, where its first row does not show it.
          default: null
        quoted:
          type:
          - boolean
          - 'null'
          description: False if double quotes in `table` are ordinary characters, and never enclose a field.
          default: null
        tensor_id:
          type:
          - string
          - 'null'
          format: uuid
          description: The tensor to work on. Leave it out of a form that has files.
        kind:
          $ref: '#/components/schemas/Kind'
        ranks:
          type: string
          description: The three ranks, with commas between.
          examples:
          - 3,4,5
        method:
          $ref: '#/components/schemas/Method'
          description: The estimator.
        vertex_hunting:
          $ref: '#/components/schemas/VertexHunting'
          description: The search for anchors.
        threshold:
          type: number
          format: double
          description: The paper's c'. Tokens with a mean frequency under c' sqrt(ln max(N1, N2, R) / (cells M)) are left out.
        cell_length:
          type:
          - number
          - 'null'
          format: double
          description: The number of draws behind each cell, for a tensor of proportions.
        seed:
          type: integer
          format: int64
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
          description: 'When to stop: the gain in one step over the divergence left, or an eigensolver''s relative residual.'
        holdout:
          type: number
          format: double
          description: The share of the observed cells to set aside and score the fit on.
        dispersion:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`: the overdispersion rho, from 0 for multinomial counts to 1 for cells that count alike. Null estimates it.'
        prior:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`: the pseudo-count on each membership and each entry of the core.'
        token_prior:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`: the pseudo-occurrences of each token in each topic.'
        starts:
          type:
          - integer
          - 'null'
          description: 'For the iterative methods: how many starts to race. Those after the third, and all of `nncp`''s, follow `seed`.'
          minimum: 0
      additionalProperties: false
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
    LabelErrors:
      allOf:
      - $ref: '#/components/schemas/FitErrors'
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
    Orientation:
      type: string
      enum:
      - rows
      - columns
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
            - observed
            - mixture
            - top_tokens
            properties:
              mode1:
                type: string
              mode2:
                type: string
              observed:
                type: boolean
                description: False for a missing cell.
              mixture:
                type: array
                items:
                  type: number
                  format: double
                description: The weight of each topic.
              top_tokens:
                type: array
                items:
                  $ref: '#/components/schemas/WeightedToken'
        next:
          type:
          - string
          - 'null'
          description: The `cursor` of the next page, or null on the last.
    Page_FittedCell:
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
            - total
            - mixture
            - residual
            - held_out
            properties:
              mode1:
                type: string
              mode2:
                type: string
              total:
                type: number
                format: double
                description: The sum of the cell's values.
              mixture:
                type: array
                items:
                  type: number
                  format: double
                description: 'The weight of each topic: the paper''s W3.'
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
                  - $ref: '#/components/schemas/Refinement'
                    description: How the refinement went, once a method that has one has succeeded.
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
                status:
                  $ref: '#/components/schemas/Status'
                params:
                  $ref: '#/components/schemas/FitParams'
                  description: Every parameter, with the defaults filled in.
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
    Page_LabelErrors:
      type: object
      required:
      - items
      properties:
        items:
          type: array
          items:
            allOf:
            - $ref: '#/components/schemas/FitErrors'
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
    Page_Tensor:
      type: object
      required:
      - items
      properties:
        items:
          type: array
          items:
            type: object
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
              read_as:
                $ref: '#/components/schemas/ReadAs'
              warnings:
                type: array
                items:
                  $ref: '#/components/schemas/Warning'
        next:
          type:
          - string
          - 'null'
          description: The `cursor` of the next page, or null on the last.
    Preview:
      type: object
      required:
      - files
      properties:
        files:
          type: array
          items:
            $ref: '#/components/schemas/Glimpse'
          description: The top of each file that is a table.
        tensor:
          oneOf:
          - $ref: '#/components/schemas/Prospect'
            description: What the upload would give, or else the problem that it would be refused with.
          - type: 'null'
        problem:
          oneOf:
          - $ref: '#/components/schemas/Problem'
          - type: 'null'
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
      - storage_failure
      - internal_error
      - not_ready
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
    Prospect:
      type: object
      required:
      - shape
      - nonzeros
      - observed_cells
      - values_are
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
    Rank:
      type: string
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
    Ranks:
      oneOf:
      - type: array
        items:
          oneOf:
          - type: integer
            maximum: 200
            minimum: 1
          - type: string
            enum:
            - auto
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
        dispersion:
          type:
          - number
          - 'null'
          format: double
          description: 'For `hosvd_em`, the rho that the cells were weighted by: one of m draws counts as m / (1 + (m - 1) rho).'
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
            The method's objective for one draw after each step, less the log-likelihood of a perfect fit. It never
            decreases, except for `stm`. For `hosvd_em` it covers the steps at the final dispersion.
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
    Start:
      type: string
      description: A way to start an iterative method.
      enum:
      - spectral
      - scaled_spectral
      - trimmed_spectral
      - resampled_spectral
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
    Tensor:
      type: object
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
        read_as:
          $ref: '#/components/schemas/ReadAs'
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
    Topic:
      type: object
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
        top_tokens:
          type: array
          items:
            $ref: '#/components/schemas/WeightedToken'
    Topics:
      type: object
      required:
      - topics
      properties:
        topics:
          type: array
          items:
            $ref: '#/components/schemas/Topic'
    UploadForm:
      type: object
      required:
      - table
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
        name:
          type:
          - string
          - 'null'
          description: A name to know it by.
          default: null
        mode1:
          type: array
          items:
            type: string
          description: The column that holds mode 1. Repeat the option to combine columns.
          default: []
        mode2:
          type: array
          items:
            type: string
          description: The column that holds mode 2. Repeat the option to combine columns.
          default: []
        token:
          type:
          - string
          - 'null'
          description: The column of a long table that holds the tokens.
          default: null
        count:
          type:
          - string
          - 'null'
          description: The column of a long table that holds the counts. Without one, each row counts once.
          default: null
        text:
          type:
          - string
          - 'null'
          description: A column of raw text to split into words, in place of `token`.
          default: null
        language:
          type:
          - string
          - 'null'
          description: The two-letter code of the language whose stop words are left out of `text`, or `none`. The default is `en`.
          default: null
        stop_words:
          type:
          - string
          - 'null'
          description: 'Words to leave out of `text`, between commas or spaces: in place of English, or as well as `language`.'
          default: null
        taxonomy_rank:
          oneOf:
          - $ref: '#/components/schemas/Rank'
            description: Sums the tokens up to this rank of their lineages, or picks it from a table that lists several.
          - type: 'null'
          default: null
        drop_negative:
          type:
          - boolean
          - 'null'
          description: Leaves out the rows of a long table whose count is negative, such as returns.
          default: null
        min_count:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens whose total is under this.
          default: null
        min_cell_share:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens that are in less than this share of the observed cells.
          default: null
        max_cell_share:
          type:
          - number
          - 'null'
          format: double
          description: Drops tokens that are in more than this share of the observed cells.
          default: null
        top_tokens:
          type:
          - integer
          - 'null'
          description: Keeps only this many tokens, those with the largest totals.
          default: null
          minimum: 0
        min_cell_length:
          type:
          - number
          - 'null'
          format: double
          description: Drops cells whose total is under this, after tokens are dropped.
          default: null
        min_cells:
          type:
          - integer
          - 'null'
          description: Drops labels of mode 1 with fewer observed cells than this, after cells are dropped.
          default: null
          minimum: 0
        mode2_order:
          type: array
          items:
            type: string
          description: 'The labels of mode 2 in the order wanted: with commas between, or by repeating the option.'
          default: []
        sheet:
          type:
          - string
          - 'null'
          description: The sheet to read if `table` is a workbook. The default is the first with a table.
          default: null
        metadata_sheet:
          type:
          - string
          - 'null'
          description: The same for `metadata`.
          default: null
        mode2_bin:
          type:
          - string
          - 'null'
          description: 'Groups the dates of mode 2: `day`, `week`, `month`, `quarter`, `year`, or a number of days such as `14d`.'
          default: null
        sample_id:
          type:
          - string
          - 'null'
          description: The metadata's column of sample ids, where the ids do not show it.
          default: null
        samples_in:
          oneOf:
          - $ref: '#/components/schemas/Orientation'
            description: Where a wide table has its samples, where the ids do not show it.
          - type: 'null'
          default: null
        ignore:
          type: array
          items:
            type: string
          description: A column of a wide table that holds no counts. Repeat the option for several.
          default: []
        values_are:
          oneOf:
          - $ref: '#/components/schemas/ValuesAre'
            description: Whether the values are counts or proportions, where their sums do not show it.
          - type: 'null'
          default: null
        delimiter:
          oneOf:
          - $ref: '#/components/schemas/Delimiter'
            description: The character between columns, where the file does not show it.
          - type: 'null'
          default: null
        decimal:
          oneOf:
          - $ref: '#/components/schemas/Decimal'
            description: The decimal mark, where the numbers do not show it.
          - type: 'null'
          default: null
        date_order:
          oneOf:
          - $ref: '#/components/schemas/DateOrder'
            description: The order of day, month and year in mode 2, where the dates do not show it.
          - type: 'null'
          default: null
        encoding:
          type:
          - string
          - 'null'
          description: The text encoding, such as `windows-1250`, of a file that is not UTF-8 or UTF-16.
          default: null
        header:
          type:
          - boolean
          - 'null'
          description: Whether a long table starts with column names, where its first row does not show it.
          default: null
        quoted:
          type:
          - boolean
          - 'null'
          description: False if double quotes in `table` are ordinary characters, and never enclose a field.
          default: null
      additionalProperties: false
    ValuesAre:
      type: string
      description: Whether a cell's total says how many draws it holds.
      enum:
      - counts
      - proportions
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
      - weight
      properties:
        token:
          type: string
        weight:
          type: number
          format: double
          description: The token's probability.
