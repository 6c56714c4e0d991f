# Put no secret here: the dashboard shows this, and every worker gets it.
# The nodes have the dependencies. The job brings the code and conf/, without what .gitignore names.
working_dir: .
excludes: [/.git, /benchmarks, /docker, /docs, /tests, .env]
env_vars:
  # The driver writes tables and figures beside Ray's own processes, and each task has one core.
  OMP_NUM_THREADS: "1"
