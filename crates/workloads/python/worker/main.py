"""Starts the worker. The rest is a package, because Python caches the bytecode of imports only."""

# A child of `multiprocessing` imports this file too, under another name.
if __name__ == "__main__":
    import gc

    # Loading makes many objects and next to no garbage. `serving` turns collection on again.
    gc.disable()

    from func_worker.serving import main

    main()
