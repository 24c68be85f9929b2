"""Records to triples and findings. A profile is data: a manifest, a context, and a TAP or lexicon."""
