# make                    replay, for this computer
# make libbeatstress.a    the library, for a Cortex-M4
# make emulate ECG=FILE   replay on an emulated Cortex-M4

# Without fused multiply-adds, the device finds the very beats that the model was trained on.
STRICT := -std=c99 -ffp-contract=off -Ilib -Wall -Wextra -Wpedantic -Wshadow -Wconversion \
	-Wdouble-promotion -Werror
CFLAGS ?= -O2
ARM ?= arm-none-eabi-
M4 := $(ARM)gcc $(STRICT) -O2 -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 \
	-fno-math-errno -ffunction-sections -fdata-sections
SOURCES := $(wildcard lib/*.c)
HEADERS := $(wildcard lib/*.h)

replay: replay.c $(SOURCES) $(HEADERS)
	$(CC) $(STRICT) $(CFLAGS) $(filter %.c,$^) -o $@ -lm

%.o: %.c $(HEADERS)
	$(M4) -c $< -o $@

libbeatstress.a: $(SOURCES:.c=.o)
	$(ARM)ar rcs $@ $^

%.elf: %.o emulator.o libbeatstress.a
	$(M4) $^ -o $@ -lm --specs=rdimon.specs -Wl,--section-start=.vectors=0

emulate: replay.elf
	@qemu-system-arm -machine mps2-an386 -display none -monitor none -serial none -nic none \
		-kernel $< -semihosting-config "enable=on,target=native,arg=replay,arg=$(ECG)"

clean:
	rm -f replay *.elf *.a *.o lib/*.o

.PHONY: emulate clean
