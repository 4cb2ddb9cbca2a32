"""The subcommands of `scripts/benchmark`, and the code that they share.

`__main__` lists the subcommands. Each is a module with two functions. `add_arguments(parser)`
declares its options. `run(options)` measures, prints Markdown, and returns a description of each
limit that was missed. `options.scratch` is then an empty folder, which is deleted afterward.

`arguments`, `inputs`, `measuring` and `tables` hold the shared code. Import large libraries only
inside functions that run in a child process: `measuring` says why.
"""
