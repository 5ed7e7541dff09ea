rule thresholds:
    """Solve the thresholds."""
    input:
        f"{WORK}/plan.json",
    output:
        f"{WORK}/thresholds.json",
    log:
        f"{WORK}/thresholds.log",
    benchmark:
        f"{WORK}/thresholds.tsv"
    threads: THREADS
    run:
        tables.run(stages.thresholds, wildcards, threads, log)


rule curves:
    """Solve the Pd curves, measure them, and refine until they meet the tolerance."""
    input:
        f"{WORK}/plan.json",
        f"{WORK}/thresholds.json",
    output:
        f"{WORK}/blocks.json",
        f"{WORK}/accuracy.json",
    log:
        f"{WORK}/curves.log",
    benchmark:
        f"{WORK}/curves.tsv"
    threads: THREADS
    run:
        tables.run(stages.curves, wildcards, threads, log)
