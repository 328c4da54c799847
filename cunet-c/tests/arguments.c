/* Null pointers, bad numbers and bad names. */
#include <math.h>

#include "fixture.h"
/* A network's generated header must not clash with ours. */
#include "plant.h"

#define IS_NULL(call, name) FAILS(call, CUNET_ERROR_NULL, "`" name "` is NULL")
#define IS_BAD(call, words) FAILS(call, CUNET_ERROR_ARGUMENT, words)
#define BAD_CONFIG(field, value, words)            \
    do {                                           \
        cunet_config bad = config_of(0, 2);        \
        bad.field = value;                         \
        IS_BAD(cunet_start(board, &bad), words);   \
    } while (0)

static uint8_t data[512];
static cunet_envelope envelope;
static cunet_events taken;

static void nothing(void *context)
{
    (void)context;
}

static void a_null_handle_is_refused(void)
{
    cunet_config config = config_of(0, 2);
    cunet_station_status status;
    uint64_t bits;
    uint32_t outage;
    uint16_t word;
    double value;

    IS_NULL(cunet_peek(NULL, 0, &word), "board");
    CHECK(cunet_peek_word(NULL, 0) == 0xFFFF);
    IS_NULL(cunet_poke(NULL, 0, 0), "board");
    IS_NULL(cunet_start(NULL, &config), "board");
    IS_NULL(cunet_resume(NULL, &config), "board");
    IS_NULL(cunet_wait_for_run(NULL, 0), "board");
    IS_NULL(cunet_stop(NULL), "board");
    IS_NULL(cunet_recover(NULL, &outage), "board");
    IS_NULL(cunet_resize(NULL, 4), "board");
    IS_NULL(cunet_status(NULL, &status), "board");
    IS_NULL(cunet_members(NULL, &bits), "board");
    IS_NULL(cunet_read_block(NULL, 0, data), "board");
    IS_NULL(cunet_read_block_fresh(NULL, 0, data), "board");
    IS_NULL(cunet_write_block(NULL, 0, data), "board");
    IS_NULL(cunet_read(NULL, 0, data, 1), "board");
    IS_NULL(cunet_write(NULL, 0, data, 1), "board");
    IS_NULL(cunet_send(NULL, 2, data, 1), "board");
    IS_NULL(cunet_try_receive(NULL, data, 8, &envelope), "board");
    IS_NULL(cunet_receive(NULL, data, 8, &envelope, 0), "board");
    IS_NULL(cunet_discard_mail(NULL), "board");
    IS_NULL(cunet_take_events(NULL, 0, &taken), "board");
    IS_NULL(cunet_wait_for_events(NULL, 0, &taken, 0), "board");
    IS_NULL(cunet_plant_on_interrupt(NULL, 0, nothing, NULL), "board");
    IS_NULL(cunet_plant_mask_interrupts(NULL, 1), "board");
    IS_NULL(cunet_plant_power(NULL, 1), "board");
    IS_NULL(cunet_plant_after(NULL, 1, nothing, NULL), "plant");
    IS_NULL(cunet_plant_run(NULL, 1), "plant");
    IS_NULL(cunet_plant_time(NULL, &bits), "plant");
    IS_NULL(cunet_plant_unplug(NULL, "panel"), "plant");
    IS_NULL(cunet_plant_plug(NULL, "panel"), "plant");
    IS_NULL(cunet_plant_get(NULL, "mode", &value), "plant");
    IS_NULL(cunet_plant_set(NULL, "mode", 1), "plant");
    IS_NULL(cunet_plant_command(NULL, "status", NULL), "plant");
    IS_NULL(cunet_plant_misuse(NULL, NULL), "plant");
    CHECK(!cunet_plant_board(NULL, "panel"));
    cunet_board_close(NULL);
    cunet_plant_close(NULL);
}

static void any_other_null_pointer_is_refused(void)
{
    cunet_config config = config_of(0, 2);
    double value;

    CHECK(!cunet_board_open(NULL) && last_failure_is(CUNET_ERROR_NULL, "board_file"));
    CHECK(!cunet_plant_open(NULL, 1) && last_failure_is(CUNET_ERROR_NULL, "network_file"));
    CHECK(!cunet_plant_board(plant, NULL) && last_failure_is(CUNET_ERROR_NULL, "station"));
    config.safe_length = 1;
    IS_NULL(cunet_start(board, &config), "safe_values");
    IS_NULL(cunet_start(board, NULL), "config");
    IS_NULL(cunet_resume(board, NULL), "config");
    IS_NULL(cunet_peek(board, 0, NULL), "word");
    IS_NULL(cunet_recover(board, NULL), "outage");
    IS_NULL(cunet_status(board, NULL), "status");
    IS_NULL(cunet_members(board, NULL), "members");
    IS_NULL(cunet_read_block(board, 0, NULL), "data");
    IS_NULL(cunet_read_block_fresh(board, 0, NULL), "data");
    IS_NULL(cunet_write_block(board, 0, NULL), "data");
    IS_NULL(cunet_read(board, 0, NULL, 1), "data");
    IS_NULL(cunet_write(board, 0, NULL, 1), "data");
    IS_NULL(cunet_send(board, 2, NULL, 1), "data");
    IS_NULL(cunet_try_receive(board, NULL, 8, &envelope), "data");
    IS_NULL(cunet_try_receive(board, data, 8, NULL), "envelope");
    IS_NULL(cunet_receive(board, NULL, 8, &envelope, 0), "data");
    IS_NULL(cunet_receive(board, data, 8, NULL, 0), "envelope");
    IS_NULL(cunet_take_events(board, 0, NULL), "taken");
    IS_NULL(cunet_wait_for_events(board, 0, NULL, 0), "taken");
    IS_NULL(cunet_plant_after(plant, 1, NULL, NULL), "callback");
    IS_NULL(cunet_plant_time(plant, NULL), "nanoseconds");
    IS_NULL(cunet_plant_unplug(plant, NULL), "station");
    IS_NULL(cunet_plant_plug(plant, NULL), "station");
    IS_NULL(cunet_plant_get(plant, NULL, &value), "signal");
    IS_NULL(cunet_plant_get(plant, "mode", NULL), "value");
    IS_NULL(cunet_plant_set(plant, NULL, 1), "signal");
    IS_NULL(cunet_plant_command(plant, NULL, NULL), "command");
}

static void a_bad_number_is_refused_and_not_cut_down(void)
{
    join_with(config_of(CUNET_CONTROLLER_ADDRESS, CUNET_CONTROLLER_OWN));
    BAD_CONFIG(address, 64, "64 is not a station address");
    BAD_CONFIG(address, 256, "`address` is 256");
    BAD_CONFIG(blocks, 0, "0 is not");
    BAD_CONFIG(blocks, 65, "65 is not");
    BAD_CONFIG(baud, 12, "12 is not a baud rate");
    BAD_CONFIG(options, 16, "`options` is 16");
    BAD_CONFIG(mail_limit, 3, "4 to 8191");
    BAD_CONFIG(utility[1], 3, "`utility` is 3");
    BAD_CONFIG(lines[1].events, 0x10000, "`events`");
    BAD_CONFIG(lines[0].alarm_time, 66, "66 is not a station time");
    IS_BAD(cunet_read_block(board, 64, data), "`block`: 64 is not a block: the range is 0 to 63");
    IS_BAD(cunet_write_block(board, 256, data), "`block` is 256");
    IS_BAD(cunet_read(board, 512, data, 1), "0 to 511");
    IS_BAD(cunet_read(board, 511, data, 2), "past the end");
    IS_BAD(cunet_write(board, 0, data, (size_t)-1), "bytes long, but no buffer is that long");
    IS_BAD(cunet_send(board, 64, data, 8), "0 to 63");
    IS_BAD(cunet_send(board, 1, data, 8), "own");
    IS_BAD(cunet_send(board, 2, data, 0), "empty");
    IS_BAD(cunet_send(board, 2, data, 257), "256");
    IS_BAD(cunet_resize(board, 0), "1 to 63");
    IS_BAD(cunet_take_events(board, 2, &taken), "`line` is 2");
    IS_BAD(cunet_plant_on_interrupt(board, 2, nothing, NULL), "`line` is 2");
    IS_BAD(cunet_plant_set(plant, "mode", 256), "mode");
    IS_BAD(cunet_plant_set(plant, "mode", NAN), "mode");
    /* The station is still running. */
    OK(cunet_read_block_fresh(board, 2, data));
}

static void a_bad_name_is_refused(void)
{
    double value;
    CHECK(!cunet_board_open("absent.toml") && last_failure_is(CUNET_ERROR_OPEN, "absent.toml"));
    CHECK(!cunet_plant_open("absent.toml", 1) && last_failure_is(CUNET_ERROR_OPEN, "absent.toml"));
    CHECK(!cunet_board_open("plant.toml") && last_failure_is(CUNET_ERROR_OPEN, "plant.toml"));
    CHECK(!cunet_plant_board(plant, "pannel") && last_failure_is(CUNET_ERROR_ARGUMENT, "panel"));
    CHECK(!cunet_plant_board(plant, "valves") && last_failure_is(CUNET_ERROR_ARGUMENT, "MKY46"));
    CHECK(!cunet_plant_board(plant, "0") && last_failure_is(CUNET_ERROR_ARGUMENT, "already"));
    IS_BAD(cunet_plant_unplug(plant, "pannel"), "pannel");
    IS_BAD(cunet_plant_get(plant, "outlet", &value), "outlet");
    IS_BAD(cunet_plant_get(plant, "\x89\xb7\x93x", &value), "not UTF-8"); /* Shift_JIS */
    FAILS(cunet_plant_command(plant, "statsu", NULL), CUNET_ERROR_COMMAND, "status");
}

static void every_code_has_its_own_text(void)
{
    for (int code = CUNET_OK; code >= CUNET_ERROR_INTERNAL; code--)
        for (int other = 1; other > code; other--)
            CHECK(strcmp(cunet_error_text(code), cunet_error_text(other)));
}

int main(void)
{
    CHECK(cunet_last_error_code() == CUNET_OK && !*cunet_last_error());
    run_test(a_null_handle_is_refused);
    run_test(any_other_null_pointer_is_refused);
    run_test(a_bad_number_is_refused_and_not_cut_down);
    run_test(a_bad_name_is_refused);
    every_code_has_its_own_text();
    return 0;
}
