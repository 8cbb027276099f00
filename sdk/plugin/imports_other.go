//go:build !wasip1

package plugin

// Outside the sandbox, the host is a test driver such as plugintest's.

func readFile(h Host, name string) ([]byte, bool) {
	if driver, ok := h.(interface{ File(string) ([]byte, bool) }); ok {
		return driver.File(name)
	}
	return nil, false
}

func raiseEvent(h Host, name, text string) {
	if driver, ok := h.(interface{ Event(name, text string) }); ok {
		driver.Event(name, text)
	}
}
