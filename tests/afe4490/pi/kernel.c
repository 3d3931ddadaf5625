/* Preloaded, this plays the kernel's part for the real spidev and gpiod. No SPI or GPIO device is ever opened. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/spi/spidev.h>
#include <poll.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

int spi_open_error, gpio_open_error, request_error, transfer_error, mode_sticks, used_line;
int spi_mode, spi_speed_hz, ready_line, high_line, debounced, header_chip;
char header_label[GPIO_MAX_NAME_SIZE];
void (*transfer)(void *sent, void *received, int size, int speed_hz);

static int events = -1, opened_chip, sequence;

static int fail(int error) {
    errno = error;
    return error ? -1 : 0;
}

int lines_held(void) {
    struct pollfd writer = {events, POLLOUT, 0};
    return events >= 0 && poll(&writer, 1, 0) >= 0 && !(writer.revents & POLLERR);
}

int edge(uint64_t time_ns) {
    struct gpio_v2_line_event event = {.timestamp_ns = time_ns, .id = GPIO_V2_LINE_EVENT_RISING_EDGE};
    event.offset = ready_line;
    event.seqno = event.line_seqno = ++sequence;
    return write(events, &event, sizeof event);
}

int open(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = va_arg(rest, int), spi = !!strstr(path, "/dev/spidev"), gpio = !!strstr(path, "/dev/gpiochip");
    va_end(rest);
    if (!spi && !gpio) return syscall(SYS_openat, AT_FDCWD, path, flags, mode);
    if (spi) spi_speed_hz = 125000000;
    else opened_chip = path[strlen(path) - 1] - '0';
    return fail(spi ? spi_open_error : gpio_open_error) ?: syscall(SYS_openat, AT_FDCWD, "/dev/null", flags, 0);
}

int open64(const char *path, int flags, ...) __attribute__((alias("open")));

/* The tests' GPIO chips are links to /dev/null, and libgpiod asks sysfs what kind of device that is. */
char *realpath(const char *path, char *buffer) {
    char *found = strcmp(path, "/sys/dev/char/1:3/subsystem") ? canonicalize_file_name(path) : strdup("/sys/bus/gpio");
    if (!found || !buffer) return found;
    strcpy(buffer, found);
    free(found);
    return buffer;
}

static int request_lines(struct gpio_v2_line_request *request) {
    int ends[2];
    if (fail(request_error ?: lines_held() ? EBUSY : 0) || pipe2(ends, O_CLOEXEC)) return -1;
    ready_line = high_line = -1;
    for (unsigned line = 0; line < request->num_lines; line++) {
        uint64_t flags = request->config.flags, high = 0;
        for (unsigned index = 0; index < request->config.num_attrs; index++) {
            struct gpio_v2_line_config_attribute *extra = &request->config.attrs[index];
            if (!(extra->mask >> line & 1)) continue;
            if (extra->attr.id == GPIO_V2_LINE_ATTR_ID_FLAGS) flags = extra->attr.flags;
            if (extra->attr.id == GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES) high = extra->attr.values >> line & 1;
            if (extra->attr.id == GPIO_V2_LINE_ATTR_ID_DEBOUNCE) debounced = 1;
        }
        if (opened_chip != header_chip) continue;
        if (flags == (GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_EDGE_RISING)) ready_line = request->offsets[line];
        if (flags == GPIO_V2_LINE_FLAG_OUTPUT && high) high_line = request->offsets[line];
    }
    close(events);
    request->fd = ends[0];
    events = ends[1];
    return 0;
}

int ioctl(int fd, unsigned long request, void *argument) {
    struct spi_ioc_transfer *message = argument;
    struct gpiochip_info *chip = argument;
    struct gpio_v2_line_info *line = argument;
    switch ((unsigned)request) {
    case SPI_IOC_RD_MODE: *(uint8_t *)argument = spi_mode; return 0;
    case SPI_IOC_WR_MODE: spi_mode = mode_sticks ? spi_mode : *(uint8_t *)argument; return 0;
    case SPI_IOC_RD_BITS_PER_WORD: *(uint8_t *)argument = 8; return 0;
    case SPI_IOC_RD_MAX_SPEED_HZ: *(uint32_t *)argument = spi_speed_hz; return 0;
    case SPI_IOC_WR_MAX_SPEED_HZ: spi_speed_hz = *(uint32_t *)argument; return 0;
    case SPI_IOC_MESSAGE(1):
        if (fail(transfer_error)) return -1;
        transfer((void *)message->tx_buf, (void *)message->rx_buf, message->len, message->speed_hz ?: spi_speed_hz);
        return message->len;
    case GPIO_GET_CHIPINFO_IOCTL:
        strcpy(chip->name, "gpiochip");
        strcpy(chip->label, opened_chip == header_chip ? header_label : "gpio-brcmstb@107d508500");
        chip->lines = 54;
        return 0;
    case GPIO_V2_GET_LINEINFO_IOCTL:
        line->flags = GPIO_V2_LINE_FLAG_INPUT | ((int)line->offset == used_line ? GPIO_V2_LINE_FLAG_USED : 0);
        strcpy(line->consumer, (int)line->offset == used_line ? "pigpiod" : "");
        return 0;
    case GPIO_V2_GET_LINE_IOCTL: return request_lines(argument);
    }
    return syscall(SYS_ioctl, fd, request, argument);
}
