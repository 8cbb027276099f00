// A freestanding guest with the same exports as the one in Go.
#include <stdint.h>

#define EXPORT(name) __attribute__((export_name(name)))

static uint8_t packet[1400];
static uint8_t copy[sizeof packet];

EXPORT("fill") void fill(uint32_t seed) {
	for (uint32_t i = 0; i < sizeof packet; i++) {
		seed = seed * 1664525 + 1013904223;
		packet[i] = (uint8_t)(seed >> 24);
	}
}

EXPORT("hash") uint32_t hash(uint32_t size) {
	uint32_t h = 2166136261;
	for (uint32_t i = 0; i < size; i++)
		h = (h ^ packet[i]) * 16777619;
	return h;
}

// checksum has no slow instruction for a charge to hide behind, and is not unrolled.
EXPORT("checksum") uint32_t checksum(uint32_t size) {
	uint32_t low = 0, high = 0;
#pragma clang loop unroll(disable) vectorize(disable)
	for (uint32_t i = 0; i < size; i++) {
		low += packet[i];
		high += low;
	}
	return high << 16 ^ low;
}

static uint32_t fibonacci(uint32_t n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

static uint32_t sum(uint32_t n) {
	uint32_t total = 0;
	for (uint32_t i = 0; i < n; i++)
		total += (uint32_t)(int8_t)copy[i];
	return total;
}

static uint32_t scale(uint32_t n) { return (uint32_t)((float)n * 1.5f); }

static uint32_t (*volatile steps[])(uint32_t) = {fibonacci, sum, scale};

// work uses indirect calls, recursion, bulk memory and what the compiler makes into SIMD.
EXPORT("work") uint32_t work(uint32_t n) {
	uint32_t result = 0;
	for (uint32_t i = 0; i < n; i++) {
		__builtin_memset(copy, (int)i, i % sizeof copy);
		__builtin_memcpy(copy, packet, result % sizeof copy);
		result = result * 31 + steps[i % 3](i % 20) + sum(i % sizeof copy);
	}
	return result;
}
