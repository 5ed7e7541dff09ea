rule curves:
    """Solve the Pd curves, measure them, and refine until they meet the tolerance."""
    input:
        "thresholds.done",
    output:
        touch("curves.done"),
    threads: workflow.cores
    shell:
        stage_command("curves")
