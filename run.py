"""`python run.py ARGS` is `simtoll ARGS`. With no arguments it runs the bundled paper_day."""

import sys

if __name__ == "__main__":
    try:
        import typer  # noqa: F401
    except ImportError:
        sys.exit("simtoll's dependencies are not installed here. Run: python -m pip install -e .")
    from simtoll.cli import main

    sys.argv[1:] = sys.argv[1:] or ["run", "paper_day"]
    main()
