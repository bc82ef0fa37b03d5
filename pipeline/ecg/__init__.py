"""Signal → beats. One chunked path serves files and live streams: see `finder.BeatFinder`."""
