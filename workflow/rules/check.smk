rule check:
    """Hold the solved table to a Monte Carlo simulation."""
    input:
        WORK + "/blocks.json",
    output:
        WORK + "/checks.json",
    log:
        WORK + "/check.log",
    benchmark:
        WORK + "/check.tsv"
    threads: THREADS
    run:
        tables.run(stages.check, wildcards, threads, log)
