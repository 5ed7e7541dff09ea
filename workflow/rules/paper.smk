rule paper:
    """Draw the paper's figures and its run-time table in <out>/paper."""
    threads: workflow.cores
    shell:
        stage_command("paper")
