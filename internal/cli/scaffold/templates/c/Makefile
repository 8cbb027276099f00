# The native test. "wmbridge plugin build" makes the plugin itself.
.PHONY: test
test:
	$(CC) -Wall -Wextra $(CFLAGS) -Isdk -o filter_test *.c
	./filter_test
