rule paper:
    """Draw the paper's figures, beside its findings and its run-time table."""
    output:
        report(f"{tables.paper}/findings.md", category="Paper"),
        report(f"{tables.paper}/runtimes.md", category="Paper"),
    log:
        f"{tables.paper}/paper.log",
    benchmark:
        f"{tables.paper}/paper.tsv"
    threads: THREADS
    run:
        from radarpd.paper import draw_paper

        with tables.runner(threads, log) as runner:
            draw_paper(tables.out / "paper", runner)
