rule plan:
    """Choose the nodes."""
    output:
        f"{WORK}/plan.json",
    params:
        config=tables.config_of,
        solver=tables.solver,
    log:
        f"{WORK}/plan.log",
    benchmark:
        f"{WORK}/plan.tsv"
    threads: THREADS
    run:
        tables.run(stages.plan, wildcards, threads, log)
