package site

// FindModule returns the first module of a type among those that a site's own routes have loaded. The site may be nil.
func FindModule[T any](site *Site) (module T, found bool) {
	if site == nil {
		return module, false
	}
	for _, held := range site.held {
		if module, found = held.value.(T); found {
			break
		}
	}
	return module, found
}
